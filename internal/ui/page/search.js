// The settings of tool search, its status and a preview.
import { change, get, path } from "./api.js";
import { settings } from "./collections.js";
import { fill, h } from "./dom.js";
import { editor, folded } from "./form.js";
import { long, object, text } from "./kinds.js";
import { block, busy, button, dialog, empty, facts, failure, header, href, live, notify, table } from "./widgets.js";

const schema = object({
  enabled: { type: "boolean", default: false, description: "Every endpoint lists only search_tools and call_tool." },
  description: long("Replaces the description of search_tools. {{TOOL_LIST}} becomes a line for each tool."),
  embedder: object({
    provider: text("openai, azure, ollama, gemini or another provider of models."), model: text(), url: text("The API's base, if not the provider's."),
    api_key: object({ from_env: text("The name of a variable on the server.") }), dimensions: { type: "integer" },
  }, "Adds search by meaning to search by words.", ["model"]),
});

async function edit() {
  const current = await get("search");
  if (current.origin === "config") return dialog("Search settings", [h("p", { class: "note" }, "The config file declares these, so they are changed there."), block(settings(current))]);
  const form = editor(schema, settings(current));
  dialog("Search settings", form.node, {
    label: "Save",
    run: () => change("PUT", "search", { ...form.read(), version: current.version }).then(() => notify("Saved the search settings.")),
  });
}

/** @param {unknown} value */
const plain = (value) => (typeof value === "boolean" ? (value ? "yes" : "no") : typeof value === "string" ? value : JSON.stringify(value));

/** @param {AbortSignal} signal */
export function search(signal) {
  const query = h("input", { type: "search", required: true, placeholder: "What an agent might ask for", "aria-label": "Query" });
  const submit = h("button", {}, "Preview"), found = h("div", { class: "stack", "aria-live": "polite" });
  async function preview() {
    /** @type {{description: string, tools?: Tool[]}} */
    const { description, tools } = await get(path`search/preview?query=${query.value}&limit=10`);
    fill(found, tools?.length ? table(["Tool", "Description"], tools.map((t) => [h("a", { class: "mono", href: href("tools", t.name) }, t.name), t.description]))
      : empty("No tool matches", "An agent would find nothing with these words."), folded("The description that agents see", description));
  }
  const onsubmit = (/** @type {Event} */ e) => {
    e.preventDefault();
    busy(submit, preview, (error) => fill(found, failure(error)));
  };
  return [
    header("Search", "Lets agents find tools, in place of reading the whole catalog.",
      button("Regenerate", () => change("POST", "search/regenerate").then(() => notify("Regenerated the index."))), button("Settings", edit, { class: "primary" })),
    h("section", { class: "card padded", "aria-label": "Status" }, live(signal, "search/status", (status) =>
      facts(Object.entries(status).map(([key, value]) => [key[0].toUpperCase() + key.slice(1).replaceAll("_", " "), plain(value)])), 5000)),
    h("form", { class: "part", role: "search", onsubmit }, query, submit), found,
  ];
}
