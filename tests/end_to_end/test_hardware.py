"""An emulated Trigno in, a trained model, and an emulated Ability Hand out, seen in a browser."""

import re

import numpy as np
from playwright.sync_api import expect

import decoding
from tests.support.emulators import AbilityEmulator, TrignoServer
from tests.support.pages import assert_moves
from tests.support.processes import eventually, graspline
from tests.support.take_home import TakeHome


def emg_of(efforts):
    """In volts. The first two sensors lie over a muscle that closes the hand."""
    noise = np.random.default_rng(len(efforts)).normal(0, 2e-4, (len(efforts), 16))
    return noise * (0.05 + efforts[:, None] * (np.arange(16) < 2))


class Wearer(TrignoServer):
    effort = 0.0
    signals = {effort: emg_of(np.full(20_000, effort)) for effort in (0.0, 1.0)}

    def encode(self, numbers):
        return self.signals[self.effort][numbers % 20_000].astype("<f4").tobytes()


def test_a_contraction_closes_the_hand_and_its_touch_shows_on_the_dashboard(page, tmp_path):
    efforts = np.sin(np.arange(60_000) / 1000).clip(0)
    about = {
        "channels": [f"emg{n}" for n in (1, 2, 3, 4)],
        "target_names": ["grasp"],
        "simulated": True,
    }
    training = decoding.Recording(emg_of(efforts)[:, :4], 2000, efforts, **about)
    with Wearer() as trigno, AbilityEmulator(tmp_path / "port") as hand:
        ports = "".join(f"{key} = {value}\n" for key, value in trigno.settings.items())
        (file := tmp_path / "arm.toml").write_text(
            f"[source]\nname = 'trigno'\nchannels = '1-4'\nsimulated = true\n{ports}"
            f"[hand]\nname = 'ability'\nport = '{hand.port}'\n"
            "[motors]\nindex = { dof = 'grasp', range = [0, 10, 90] }\n"
        )
        decoding.fit(training, "mkf").save(tmp_path / "model")
        with TakeHome(tmp_path, "--config", file, "--model", tmp_path / "model") as lab:
            lab.watch_in(page)
            force = page.locator(".lane", has_text="Force").locator(".value")
            expect(force).to_have_text("0 N")
            trigno.effort = 1.0
            assert_moves(page, page.locator("#hand"))
            eventually(lambda: hand.degrees[0] > 70)
            expect(force).to_have_text(re.compile(r"^[2-9][\d.]* N"))
            trigno.plugged = False
            expect(page.locator("#alerts")).to_contain_text("Start the Trigno Control Utility")
            trigno.effort, held = 0.0, hand.degrees[0]
            page.wait_for_timeout(500)
            assert hand.degrees[0] == held > 60
            trigno.plugged = True
            eventually(lambda: hand.degrees[0] < 20)
            expect(force).to_have_text("0 N")
            lab.gateway.stop()
            checked = graspline("gateway", "--check", "--home", tmp_path / "arm").stdout
            assert "model: grasp drives index" in checked
            assert "knows this gateway" in checked
