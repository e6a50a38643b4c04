export const csrfToken = () => document.querySelector("[name=csrfmiddlewaretoken]").value;

// Posts fields as a form would, and resolves to whether the server took them.
export function post(url, fields = {}) {
  const body = new URLSearchParams({ ...fields, csrfmiddlewaretoken: csrfToken() });
  return fetch(url, { method: "POST", body }).then((response) => response.status === 204, () => false);
}
