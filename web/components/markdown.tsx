import clsx from "clsx";
import { memo } from "react";
import ReactMarkdown, { type Components } from "react-markdown";
import remarkGfm from "remark-gfm";

/** Parsing more than this at once would freeze the page. */
export const MAX_MARKDOWN_CHARS = 20_000;

/** Anything else is a path in a repository, which would lead nowhere here, or a scheme that runs code. */
const safeUrl = (url: string) => (/^(https?:\/\/|mailto:)/i.test(url) ? url : undefined);

const Link: Components["a"] = ({ href, children }) =>
  href ? (
    <a href={href} target="_blank" rel="noopener noreferrer nofollow">
      {children}
    </a>
  ) : (
    <span>{children}</span>
  );

const components: Components = {
  a: Link,
  // Loading an image would tell its host what the agent put in the address.
  img: ({ alt }) => <span className="text-muted-foreground">[image{alt && `: ${alt}`}]</span>,
  input: ({ checked }) => <input type="checkbox" checked={checked} disabled aria-label={checked ? "Done" : "To do"} />,
};

/** For untrusted text: HTML in it is shown as text, and nothing in it is fetched. */
export const Markdown = memo(({ text, className }: { text: string; className?: string }) => (
  <div className={clsx("prose", className)}>
    {text.length > MAX_MARKDOWN_CHARS ? (
      <p className="whitespace-pre-wrap">{text}</p>
    ) : (
      <ReactMarkdown remarkPlugins={[remarkGfm]} urlTransform={safeUrl} components={components}>
        {text}
      </ReactMarkdown>
    )}
  </div>
));
