// The API key: asking for it, and keeping it for as long as the tab is open.
import { byId } from "./dom.js";

const ITEM = "ratecast-key";
let asking = null;

export const hasKey = () => sessionStorage.getItem(ITEM) !== null;

export const authorization = () => (hasKey() ? { Authorization: `Bearer ${sessionStorage.getItem(ITEM)}` } : {});

/** Whether a key was given. Requests that are refused at the same time share one question. */
export function askForKey() {
  asking ??= new Promise((resolve) => {
    const dialog = byId("key-dialog");
    byId("key-fault").hidden = !hasKey();
    sessionStorage.removeItem(ITEM);
    dialog.returnValue = "";
    dialog.onclose = () => {
      if (dialog.returnValue) sessionStorage.setItem(ITEM, byId("key").value.trim());
      byId("key").value = "";
      asking = null;
      offerToForgetKey();
      resolve(hasKey());
    };
    dialog.showModal();
  });
  return asking;
}

export function offerToForgetKey() {
  byId("forget-key").hidden = !hasKey();
  byId("forget-key").onclick = () => {
    sessionStorage.removeItem(ITEM);
    location.reload();
  };
}
