// Reads a list of payloads in base64 and prints each decoded, or reads a list of objects and prints each encoded.
const codec = require("sparkplug-payload").get("spBv1.0");
const given = JSON.parse(require("fs").readFileSync(0));
const turned = given.map((each) =>
  typeof each === "string"
    ? codec.decodePayload(Buffer.from(each, "base64"))
    : Buffer.from(codec.encodePayload(each)).toString("base64"),
);
console.log(JSON.stringify(turned, (_, value) => (value && value.toNumber ? value.toNumber() : value)));
