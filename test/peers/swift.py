"""Runs one request on pyeclib. It reads and writes JSON, with bytes in base64."""

import json
import sys
from base64 import b64decode, b64encode

from pyeclib.ec_iface import ECDriver, ECDriverError

request = json.load(sys.stdin)
try:
    driver = ECDriver(**request["policy"])
except ECDriverError:
    json.dump(None, sys.stdout)
    sys.exit()

inputs = [b64decode(text) for text in request["inputs"]]
actions = {
    "accept": lambda: [],
    "encode": lambda: driver.encode(inputs[0]),
    "decode": lambda: [driver.decode(inputs, force_metadata_checks=True)],
    "inspect": lambda: [json.dumps(driver.get_metadata(each, True), default=str).encode() for each in inputs],
    "rebuild": lambda: driver.reconstruct(inputs, request["lost"]),
}
json.dump([b64encode(output).decode() for output in actions[request["action"]]()], sys.stdout)
