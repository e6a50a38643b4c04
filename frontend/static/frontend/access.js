// Why the server has stopped answering this page. A refused websocket never says.
export const SHUT_OUT = {
  "signed-out": "You have been signed out. Reload this page, and sign in again.",
  removed: "You no longer have access to this. Ask an owner of the study.",
};

// Resolves to a key of SHUT_OUT, or to null if access is not the trouble.
export async function shutOut() {
  const response = await fetch(location.href, { signal: AbortSignal.timeout(5000) }).catch(() => null);
  if (response && new URL(response.url).pathname === "/sign-in") return "signed-out";
  return [403, 404].includes(response?.status) ? "removed" : null;
}
