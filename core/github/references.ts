/** Keeps text from notifying people or closing issues once it is on GitHub. */

const ZERO_WIDTH_SPACE = "\u200b";

/** URLs are matched first so that an `@` inside one, as in `https://example.com/@name`, is left alone. */
const MENTION = /(https?:\/\/[^\s<>()[\]]+)|(?<![a-z0-9])(?:@|&#0*64;|&#x0*40;|&commat;)(?=[a-z0-9&\\])/gi;

const ISSUE = String.raw`(?:[\w.-]{1,100}/[\w.-]{1,100})?(?:\\?#|&#0*35;|&num;)\d|gh-\d|https?://\S{1,300}?/(?:issues|pull)/\d`;
const CLOSING = new RegExp(
  String.raw`(?<![a-z0-9])(?:close[sd]?|fix(?:e[sd])?|resolve[sd]?)[*_~:]{0,5}\s{0,20}(?=[*_~[<]{0,5}(?:${ISSUE}))`,
  "gi",
);

/** "Fixes #12" becomes "Fixes issue #12", which still links and no longer closes. */
export function escapeReferences(text: string): string {
  return text
    .replace(CLOSING, (keyword) => `${keyword.trimEnd()} issue `)
    .replace(MENTION, (_, address?: string) => address ?? `@${ZERO_WIDTH_SPACE}`);
}
