import { TaskItem, TaskList } from "@tiptap/extension-list";
import { TableKit } from "@tiptap/extension-table";
import { Placeholder } from "@tiptap/extensions";
import { Markdown, MarkdownManager } from "@tiptap/markdown";
import { type ChainedCommands, type Editor, EditorContent, useEditor, useEditorState } from "@tiptap/react";
import StarterKit from "@tiptap/starter-kit";
import { Bold, Code, Heading2, Italic, List, ListChecks, ListOrdered, SquareCode, TextQuote } from "lucide-react";
import { useEffect } from "react";
import { IconButton } from "../../../components/button.tsx";
import { useIsReadOnly } from "../../../lib/read-only.ts";

const MAX_RICH_CHARS = 100_000;

const extensions = [
  // Underlining is turned off, because Markdown cannot express it.
  StarterKit.configure({ underline: false, link: { openOnClick: false } }),
  TableKit,
  TaskList,
  TaskItem.configure({ nested: true }),
  Placeholder.configure({ placeholder: "Write what the agents should know. Markdown shortcuts work." }),
  Markdown,
];

const wordsOf = (markdown: string) => new Set(markdown.replace(/^\s*\d+[.)] /gm, "").match(/[\p{L}\p{N}]+|!\[|<!--/gu));

/** False for text that the editor would drop some of, such as images, HTML and comments. */
export function fitsRichText(markdown: string): boolean {
  // Parsing HTML would try to load what it names.
  const outsideCode = markdown.replace(/^```.*?^```|`[^`\n]*`/gms, "");
  if (markdown.length > MAX_RICH_CHARS || /<(?!https?:)[a-z/!]|^---\n\w+:/i.test(outsideCode)) return false;
  const manager = new MarkdownManager({ extensions });
  const kept = wordsOf(manager.serialize(manager.parse(markdown)));
  return [...wordsOf(markdown)].every((word) => kept.has(word));
}

/** `content` is read again only when `revision` changes, since otherwise it came from this editor. */
export function useRichText(content: string, revision: number, onChange: (content: string) => void): Editor {
  const editor = useEditor({
    extensions,
    content,
    contentType: "markdown",
    editable: !useIsReadOnly(),
    injectCSS: false,
    editorProps: {
      attributes: {
        class: "prose min-h-[50dvh]",
        role: "textbox",
        "aria-label": "Page text",
        "aria-multiline": "true",
      },
    },
    onUpdate: ({ editor: changed, transaction }) => transaction.docChanged && onChange(changed.getMarkdown()),
  });
  useEffect(() => {
    if (revision === 0 || editor.isDestroyed) return;
    const { from, to } = editor.state.selection;
    // Undo must not take back a colleague's words.
    editor
      .chain()
      .setMeta("addToHistory", false)
      .setContent(content, { contentType: "markdown", emitUpdate: false })
      .setTextSelection({ from, to })
      .run();
  }, [editor, revision]);
  return editor;
}

export const RichText = EditorContent;

const formats = [
  {
    label: "Heading",
    name: "heading",
    Icon: Heading2,
    apply: (chain: ChainedCommands) => chain.toggleHeading({ level: 2 }),
  },
  { label: "Bold", name: "bold", Icon: Bold, apply: (chain: ChainedCommands) => chain.toggleBold() },
  { label: "Italic", name: "italic", Icon: Italic, apply: (chain: ChainedCommands) => chain.toggleItalic() },
  { label: "Code", name: "code", Icon: Code, apply: (chain: ChainedCommands) => chain.toggleCode() },
  { label: "Bullets", name: "bulletList", Icon: List, apply: (chain: ChainedCommands) => chain.toggleBulletList() },
  {
    label: "Numbers",
    name: "orderedList",
    Icon: ListOrdered,
    apply: (chain: ChainedCommands) => chain.toggleOrderedList(),
  },
  { label: "Checklist", name: "taskList", Icon: ListChecks, apply: (chain: ChainedCommands) => chain.toggleTaskList() },
  { label: "Quote", name: "blockquote", Icon: TextQuote, apply: (chain: ChainedCommands) => chain.toggleBlockquote() },
  {
    label: "Code block",
    name: "codeBlock",
    Icon: SquareCode,
    apply: (chain: ChainedCommands) => chain.toggleCodeBlock(),
  },
];

export function FormatButtons({ editor }: { editor: Editor }) {
  const active = useEditorState({
    editor,
    selector: () => formats.map(({ name }) => editor.isFocused && editor.isActive(name)),
  });
  return (
    <div className="flex gap-0.5 max-lg:hidden">
      {formats.map(({ label, Icon, apply }, index) => (
        <IconButton
          writes
          key={label}
          label={label}
          aria-pressed={active[index]}
          onClick={() => apply(editor.chain().focus()).run()}
        >
          <Icon />
        </IconButton>
      ))}
    </div>
  );
}
