import js from "@eslint/js";
import globals from "globals";

export default [
  { ignores: [".venv", "build"] },
  js.configs.recommended,
  { rules: { eqeqeq: "error", "prefer-const": ["error", { destructuring: "all" }] } },
  { languageOptions: { globals: { ...globals.browser, jatos: "readonly" } } },
  { files: ["tests/**"], languageOptions: { globals: globals.node } },
];
