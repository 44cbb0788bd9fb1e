export default {
  name: "csv",
  goal: "Read and write CSV, and select columns from it.",
  files: {},
  tasks: [
    {
      key: "read",
      description:
        "In src/read.js export read(text), which returns rows of strings. Fields are split by commas and rows by LF or CRLF. A field in double quotes may hold commas, line breaks and doubled quotes. Ignore a byte-order mark and one final line break. The empty text has no rows. An unclosed quote is a SyntaxError.",
    },
    {
      key: "write",
      description:
        "In src/write.js export write(rows), which returns CSV with LF after every row. Put a field in double quotes, doubling those inside it, only if it holds a comma, a quote, CR or LF.",
    },
    {
      key: "select",
      dependsOn: ["read", "write"],
      description:
        "In src/select.js export select(text, names), which returns CSV with only the columns that the header row gives those names, in the order asked for. A row that is too short gives empty fields. For an unknown name throw an Error whose message holds it.",
    },
  ],
  hiddenTests: String.raw`
    const { read } = await import("./src/read.js");
    const { write } = await import("./src/write.js");
    const { select } = await import("./src/select.js");
    assert.deepEqual(read('\uFEFFa,"b,""c""\r\nd",\r\n1,,3\n'), [["a", 'b,"c"\r\nd', ""], ["1", "", "3"]]);
    assert.deepEqual([read(""), read("a,")], [[], [["a", ""]]]);
    assert.throws(() => read('a,"b'), SyntaxError);
    assert.equal(write([["a b", 'say "hi"', "x\ry"]]), 'a b,"say ""hi""","x\ry"\n');
    assert.equal(select('id,name\n1,"Doe, J"\n2\n', ["name", "id"]), 'name,id\n"Doe, J",1\n,2\n');
    assert.throws(() => select("id\n1\n", ["constructor"]), /constructor/);
  `,
};
