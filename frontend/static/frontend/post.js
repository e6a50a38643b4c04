// Posts fields as a form would, and resolves to whether the server took them.
export function post(url, fields = {}) {
  const token = document.querySelector("[name=csrfmiddlewaretoken]").value;
  const body = new URLSearchParams({ ...fields, csrfmiddlewaretoken: token });
  return fetch(url, { method: "POST", body }).then((response) => response.status === 204, () => false);
}
