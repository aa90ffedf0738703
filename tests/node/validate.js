// Reads a list of [schema, payload], and prints whether Ajv finds each payload valid. It fails on a bad schema.
const Ajv = require("ajv/dist/2020");
const pairs = JSON.parse(require("fs").readFileSync(0));
const ajv = require("ajv-formats")(new Ajv());
console.log(JSON.stringify(pairs.map(([schema, payload]) => ajv.validate(schema, payload))));
