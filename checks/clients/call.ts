// Plan, evaluate and export through the types that openapi-typescript generates.
import createClient from "openapi-fetch";
import type { paths } from "./generated.js";

declare const process: { argv: string[] };

const client = createClient<paths>({ baseUrl: process.argv[2], headers: { Authorization: "Bearer secret" } });
const array = { columns: 34, rows: 34, spacing_wavelengths: 2.4 };
const { data: plan, error } = await client.POST("/v1/plans", {
  body: {
    satellite: { longitude_deg: 10 },
    payload: { frequency_hz: 20e9, symbol_rate_baud: 500e6, rf_power_w: 2000, array },
    users: [{ id: "munich", latitude_deg: 48.1, longitude_deg: 11.6 }],
  },
});
if (!plan) throw new Error(error.detail);
const evaluation = await client.POST("/v1/evaluations", { body: { plan } });
const table = await client.POST("/v1/exports/users", { body: { plan }, parseAs: "text" });
console.log(`${Math.round(evaluation.data!.summary.throughput_bps)} ${table.data!.split("\n")[1].split(",")[0]}`);

const fresh = await client.POST("/v1/columns/plans", {
  body: {
    satellite: plan.satellite,
    payload: plan.payload,
    users: { id: ["munich"], latitude_deg: [48.1], longitude_deg: [11.6] },
  },
});
const upsert = { id: ["far"], latitude_deg: [0], longitude_deg: [-170] };
const tables = (await client.POST("/v1/columns/plans/updates", { body: { plan: fresh.data!, upsert } })).data!;
const { users } = (await client.POST("/v1/columns/evaluations", { body: { plan: tables } })).data!;
const objects = (await client.POST("/v1/conversions/from-columns", { body: { plan: tables } })).data!.plan!;
console.log(`${Math.round(users.rate_bps[0])} ${objects.users[0].id} ${users.unserved_reason[1]}`);
