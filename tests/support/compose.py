"""Running what docker/compose.yaml runs, without Docker: each service is a process on loopback."""

import json
import re
import shutil
import ssl
from contextlib import ExitStack
from pathlib import Path

import trustme
import yaml

from tests.support import servers
from tests.support.processes import Graspline, environment, free_port, graspline

DOCKER = Path(__file__).parents[2] / "docker"


class Compose(ExitStack):
    """``programs`` is the folder of an installed Graspline. No two services share a home."""

    def __init__(self, folder, programs):
        super().__init__()
        self.folder, self._programs, self.web_port = folder, programs, free_port()
        self.site = f"https://127.0.0.1:{free_port()}"

    def start_servers(self):
        authority = trustme.CA()
        authority.cert_pem.write_to_path(self.folder / "authority.pem")
        pair = self.folder / "lab.pem"
        authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pair)
        self.tls = ssl.create_default_context(cafile=self.folder / "authority.pem")
        database, redis_port = self.enter_context(servers.postgres()), free_port()
        addresses = {
            "database:5432": re.search("@(.*)/", database)[1],
            "redis:6379": f"127.0.0.1:{redis_port}",
            "storage:8333": f"127.0.0.1:{self.enter_context(servers.s3())}",
            "web:8000": f"127.0.0.1:{self.web_port}",
        }
        values = dict(re.findall(r"^(\w+)=(.*)", (DOCKER / "env.example").read_text(), re.M))
        values |= {name: servers.PASSWORD for name in values if name.endswith("PASSWORD")}
        values |= {"SITE": self.site, "TLS": f"{pair} {pair}"}
        text = json.dumps(yaml.safe_load((DOCKER / "compose.yaml").read_text())["services"])
        text = re.sub(r"\$\{(\w+):[?-]\}", lambda found: values[found[1]], text)
        self.services = json.loads(re.sub("|".join(addresses), lambda m: addresses[m[0]], text))

        name, *options = self.services["redis"]["command"]
        redis = [servers.program(name), *options, "--bind", "127.0.0.1", "--port", redis_port]
        self.redis = self.enter_context(servers.listening(redis, redis_port, cwd=self.folder))
        self._start_proxy()

    def _start_proxy(self):
        proxy = self.services["proxy"]
        name, *options = (each.replace("/etc/caddy", str(DOCKER)) for each in proxy["command"])
        own = dict.fromkeys(("XDG_DATA_HOME", "XDG_CONFIG_HOME"), str(self.folder / "proxy"))
        own["OPTIONS"] = "default_bind 127.0.0.1\nauto_https off\nocsp_stapling off"
        self.enter_context(
            servers.listening(
                [servers.program(name), *options],
                int(self.site.rpartition(":")[2]),
                self.enter_context((self.folder / "proxy.log").open("wb")),
                env=environment(**proxy["environment"], **own),
            )
        )

    def up(self, service):
        name, *arguments = self.services[service]["command"]
        return self.enter_context(Graspline(*arguments, **self._inside(service, name)))

    def run(self, service, name, *arguments):
        return graspline(*arguments, **self._inside(service, name))

    def is_healthy(self, service):
        return self.run(service, *self.services[service]["healthcheck"]["test"][1:]).returncode == 0

    def _inside(self, service, name):
        (home := self.folder / service).mkdir(exist_ok=True)
        image = {"GRASPLINE_HOME": str(home), "GRASPLINE_PORT": str(self.web_port)}
        program = [shutil.which(name, path=self._programs)]
        return {"program": program, "cwd": home, "PYTHONPATH": "", **image} | self.services[
            service
        ]["environment"]
