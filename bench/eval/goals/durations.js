export default {
  name: "durations",
  goal: "A library that reads, writes and adds up durations such as 1h30m.",
  files: {},
  tasks: [
    {
      key: "parse",
      description:
        "In src/parse.js export parse(text), which returns milliseconds. A duration is one or more number-and-unit pairs, with optional spaces between the pairs and an optional leading minus for the whole. Units are d, h, m, s and ms, each at most once and largest first. Numbers may have a decimal part; round the total to a whole number. Throw a SyntaxError for anything else, the empty string included.",
    },
    {
      key: "format",
      description:
        'In src/format.js export format(ms), which writes whole milliseconds with the units d, h, m, s and ms, largest first, without spaces or zero parts: 5400000 is "1h30m". Zero is "0ms", and a negative duration has a leading minus. Throw a RangeError for what is not a safe integer.',
    },
    {
      key: "sum",
      dependsOn: ["parse", "format"],
      description:
        'In src/sum.js export sum(text), which adds up one duration a line and returns the formatted total. Ignore blank lines and whatever follows a "#". Lines may end in CRLF. For a bad line throw a SyntaxError whose message starts with "line N:", counting from 1.',
    },
  ],
  hiddenTests: String.raw`
    const { parse } = await import("./src/parse.js");
    const { format } = await import("./src/format.js");
    const { sum } = await import("./src/sum.js");
    assert.deepEqual(["1h 30m", "-1.5s", "2m5ms", "1d"].map((text) => parse(text)), [5400000, -1500, 120005, 86400000]);
    for (const bad of ["", "5", "1m1h", "1s1s", "1x", "1h-2m"]) assert.throws(() => parse(bad), SyntaxError, bad);
    assert.deepEqual([0, -61001, 90000000].map((ms) => format(ms)), ["0ms", "-1m1s1ms", "1d1h"]);
    assert.throws(() => format(0.5), RangeError);
    assert.equal(sum("1h # work\r\n\r\n# break\r\n-15m\r\n"), "45m");
    assert.throws(() => sum("1h\n\nsoon"), { name: "SyntaxError", message: /^line 3:/ });
  `,
};
