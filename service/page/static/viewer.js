// A link cannot carry a key, so this page fetches a report and becomes it.
import { authorization } from "./key.js";

const query = new URLSearchParams(location.search);
const id = encodeURIComponent(query.get("job"));
query.delete("job");
const response = await fetch(`v1/jobs/${id}/report?${query}`, { headers: authorization() });
if (response.ok) {
  const report = await response.text();
  document.open();
  document.write(report);
  document.close();
} else if (response.status === 401) {
  location.replace(`./#job/${id}`);
} else {
  document.body.textContent = (await response.json()).detail;
}
