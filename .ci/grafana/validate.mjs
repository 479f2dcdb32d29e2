// Validates a dashboard against the types that Grafana publishes in @grafana/schema.
import { readFileSync } from "node:fs";
import Ajv from "ajv";
import { createGenerator } from "ts-json-schema-generator";

const TYPES = "node_modules/@grafana/schema/dist/types/raw";

/** @type {(file: string, type: string, partial?: boolean) => import("ajv").ValidateFunction} */
function validator(file, type, partial = false) {
  const schema = createGenerator({ path: `${TYPES}/${file}`, skipTypeCheck: true, jsDoc: "none" }).createSchema(type);
  // Grafana fills in the options that a panel leaves out.
  if (partial) delete schema.definitions[type].required;
  return new Ajv({ strict: false, allErrors: true }).compile(schema);
}

/** @type {(validate: import("ajv").ValidateFunction, value: unknown, what: string) => void} */
function check(validate, value, what) {
  if (validate(value)) return;
  console.error(what, validate.errors);
  process.exitCode = 1;
}

const dashboard = JSON.parse(readFileSync(process.argv[2], "utf8"));
const isDashboard = validator("dashboard/x/types.gen.d.ts", "Dashboard");
// The Prometheus data source adds these to an annotation, and the schema leaves them to it.
const annotations = dashboard.annotations.list.map(({ expr, step, titleFormat, textFormat, tagKeys, ...common }) => common);
check(isDashboard, { ...dashboard, annotations: { list: annotations } }, "the dashboard");
if (isDashboard({ ...dashboard, annotations: {}, panels: [{ type: "stat", gridPos: "left" }] })) throw new Error("the schema accepts anything");
// Making a validator takes seconds, so each type of panel gets one.
for (const type of new Set(dashboard.panels.map((panel) => panel.type).filter((type) => type !== "row"))) {
  const areOptions = validator(`composable/${type}/panelcfg/x/types.gen.d.ts`, "Options", true);
  dashboard.panels.filter((panel) => panel.type === type).forEach((panel) => check(areOptions, panel.options, panel.title));
}
