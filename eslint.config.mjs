import js from "@eslint/js";
import { defineConfig, globalIgnores } from "eslint/config";
import globals from "globals";

// The scripts of release 1.0.0 are not linted. Add nothing to these lists.
const PAGE = [
  "api", "app", "faults", "key", "viewer", "draft/curl", "draft/draft", "jobs/job", "jobs/jobs",
  "form/columns", "form/compose", "form/controls", "form/files", "form/groups", "form/options",
  "form/reading",
];
const REPORT = [
  "changes", "charts", "dom", "fan", "levels", "main", "models", "nodes", "scores", "series",
  "words",
];

export default defineConfig([
  globalIgnores([
    ".venv*/",
    "build/",
    "htmlcov/",
    "site/",
    ...PAGE.map((name) => `service/page/static/${name}.js`),
    ...REPORT.map((name) => `service/report/static/${name}.js`),
  ]),
  js.configs.recommended,
  {
    languageOptions: { globals: globals.browser },
    rules: { eqeqeq: ["error", "smart"], "no-var": "error", "prefer-const": "error" },
  },
  { files: ["service/report/static/**"], languageOptions: { globals: { Plotly: "readonly" } } },
]);
