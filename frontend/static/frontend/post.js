// From the cookie, because a sign-in in any tab outdates the token that this page came with.
export function csrfToken() {
  const start = `${document.querySelector("meta[name=csrf-cookie]").content}=`;
  return document.cookie.split("; ").find((each) => each.startsWith(start))?.slice(start.length) ?? "";
}

// Posts fields as a form would, and resolves to whether the server took them.
export function post(url, fields = {}) {
  const body = new URLSearchParams({ ...fields, csrfmiddlewaretoken: csrfToken() });
  return fetch(url, { method: "POST", body }).then((response) => response.status === 204, () => false);
}
