import clsx from "clsx";
import { memo } from "react";
import ReactMarkdown, { type Components } from "react-markdown";
import remarkGfm from "remark-gfm";

/** Parsing more than this at once would freeze the page. */
export const MAX_MARKDOWN_CHARS = 20_000;

/** Only these links work. Any other is a repository path, which leads nowhere here, or a scheme that could run code. */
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
  // Images are not loaded, because an agent could leak data to any host through an image's address.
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
