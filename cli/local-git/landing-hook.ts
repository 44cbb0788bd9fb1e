/** The hooks that `git receive-pack` runs. The script below stands in for each, and calls the repository's own. */
export const LANDING_HOOKS = [
  "pre-receive",
  "update",
  "proc-receive",
  "push-to-checkout",
  "reference-transaction",
  "post-receive",
  "post-update",
];

/**
 * Left to itself, git updates a checkout first and locks the branch afterwards, so a push that fails then leaves the
 * checkout changed. This script updates it while git holds the branch's lock, and under the index's lock, so that
 * nobody can commit in between. The new index takes the place of the old one only once the branch has moved.
 *
 * It is a shell script so that it finishes even if the server is killed. It notes each step in the journal, the folder
 * `$COXSWAIN_JOURNAL`, from which `landing-recovery.ts` undoes or completes a landing that broke off:
 *
 *   move       the ref, its old commit and its new one
 *   checkout   the git directory and the folder of the worktree that has the branch checked out
 *   writing    exists once files may have been changed
 *   index      the new index, until it is installed
 *   refusal    why the branch was not moved
 */
export const LANDING_HOOK = `#!/bin/sh
journal=$COXSWAIN_JOURNAL
# The value of core.hooksPath: git commands that start from here run the repository's own hooks.
export GIT_CONFIG_VALUE_0="$COXSWAIN_HOOKS"

own_hook() { name=$1; shift; [ ! -x "$COXSWAIN_HOOKS/$name" ] || "$COXSWAIN_HOOKS/$name" "$@"; }
refuse() { printf '%s\\n' "$*"; exit 1; }

enter_checkout() {
  [ -e "$journal/checkout" ] || exit 0
  read -r ref old new < "$journal/move"
  { IFS= read -r GIT_DIR; IFS= read -r GIT_WORK_TREE; } < "$journal/checkout"
  export GIT_DIR GIT_WORK_TREE
  cd "$GIT_WORK_TREE" || exit 1
}

# An editor that runs git status holds the lock for a moment.
lock_index() {
  for try in 1 2 3 4 5 6 7 8 9 10; do
    (set -C; printf %s "$journal" > "$GIT_DIR/index.lock") 2>/dev/null && return
    sleep 0.1
  done
  refuse "$GIT_DIR/index.lock exists. If no git command is running there, remove it."
}

# git overwrites ignored files without a word.
untracked_in_the_way() {
  git diff-tree -r -t -z --name-only --no-renames --diff-filter=A "$old" "$new" | xargs -0 sh -c 'for path; do
    if [ -L "$path" ] || [ -f "$path" ] || { [ -d "$path" ] && [ "$(git cat-file -t "$0:$path")" = blob ]; }
    then git --literal-pathspecs ls-files --others -- "$path"; fi
  done' "$new"
}

update_checkout() {
  enter_checkout
  lock_index
  if [ "$(git symbolic-ref -q HEAD)" != "$ref" ] || [ -e "$GIT_DIR/MERGE_HEAD" ]; then
    refuse "$GIT_WORK_TREE is in the middle of a merge, a rebase or a bisection. Finish that first."
  fi
  export GIT_INDEX_FILE="$journal/index"
  cp -p "$GIT_DIR/index" "$GIT_INDEX_FILE" || exit 1
  if [ -x "$COXSWAIN_HOOKS/push-to-checkout" ]; then
    : > "$journal/writing" && own_hook push-to-checkout "$new"
    return
  fi
  git update-index -q --ignore-submodules --refresh
  git diff-files --quiet --ignore-submodules -- || refuse "$GIT_WORK_TREE has unstaged changes. Commit or stash them."
  git diff-index --quiet --cached --ignore-submodules "$old" -- ||
    refuse "$GIT_WORK_TREE has staged changes. Commit or stash them."
  files=$(untracked_in_the_way | head -n 10 | paste -s -d ' ' -)
  [ -z "$files" ] || refuse "Untracked files in $GIT_WORK_TREE would be overwritten: $files. Move them away."
  git read-tree -n -u -m "$old" "$new" && : > "$journal/writing" && git read-tree -u -m "$old" "$new"
}

case "\${0##*/} $1" in
  update\\ *)
    printf '%s\\n' "$*" > "$journal/move" && own_hook update "$@" ;;
  push-to-checkout\\ *)
    # git takes a git directory that is kept apart from its files, as a submodule's is, for their folder.
    if [ "$GIT_WORK_TREE" -ef "$GIT_DIR" ]; then GIT_WORK_TREE=$COXSWAIN_FOLDER; fi
    printf '%s\\n' "$(git rev-parse --absolute-git-dir)" "$GIT_WORK_TREE" > "$journal/checkout" ;;
  "reference-transaction prepared")
    # Output goes to a file, since writing to a server that has been killed would end the script.
    (own_hook reference-transaction "$@" && update_checkout) > "$journal/log" 2>&1 ||
      { mv "$journal/log" "$journal/refusal"; exit 1; } ;;
  "reference-transaction committed")
    (enter_checkout; [ -e "$journal/index" ] && mv "$journal/index" "$GIT_DIR/index" && rm "$GIT_DIR/index.lock")
    own_hook reference-transaction "$@" ;;
  *)
    own_hook "\${0##*/}" "$@" ;;
esac
`;
