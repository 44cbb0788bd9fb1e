import { messageTopics } from "../../core/contracts/registered-names.ts";
import { action, type Group } from "../command.ts";
import { findMessage, initiativeFilter } from "../find.ts";
import { choice, toggle } from "../flags.ts";
import { responseFor } from "../responses.ts";
import { textOrStdin } from "../terminal/input.ts";
import { safeLine } from "../terminal/output.ts";
import { messageDetails, messageTable } from "../views/inbox.ts";
import { byId, commandsOn } from "./shared.ts";

const onMessage = commandsOn("<message>", findMessage);

export const message: Group = {
  commands: {
    list: action({
      summary: "List what needs a person, with what holds up the most work first",
      scoped: true,
      options: {
        all: toggle("--all", "also what has been dealt with"),
        topic: choice("--topic <topic>", "only these", messageTopics),
      },
      run: async (session, _, { all, topic }) =>
        session.api.all("GET /messages", {
          query: { topic, open: all ? undefined : true, ...(await initiativeFilter(session)) },
        }),
      show: messageTable,
    }),
    read: onMessage("Show an item and mark it as read", byId("POST /messages/{id}/read"), {
      show: (message) => messageDetails(message),
    }),
    respond: onMessage(
      "Respond with an option, its number or your own words; - for standard input",
      async ({ api, id, item, text }) =>
        api.call("POST /messages/{id}/response", {
          id,
          body: { response: responseFor(item, await textOrStdin(text)) },
        }),
      { arg: "<response>", show: ({ response }) => safeLine(`Responded: ${response}`) },
    ),
  },
};
