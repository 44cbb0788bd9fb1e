import type { ProjectContainer } from "../../../core/contracts/containers.ts";
import type { Project } from "../../../core/contracts/workspace.ts";
import { DEFAULT_ALLOWED_HOSTS } from "../../../core/sandbox/egress.ts";
import { Button } from "../../components/button.tsx";
import { Dialog } from "../../components/dialog.tsx";
import { CheckboxField, Form, type FormValues, TextAreaField } from "../../components/form.tsx";
import { Age } from "../../components/layout.tsx";
import { Loaded } from "../../components/loaded.tsx";
import { send, useAction, useApi } from "../../data/queries.ts";

const DEFAULT_TEXT = DEFAULT_ALLOWED_HOSTS.join("\n");

export function ProjectContainerDialog({ project: { id, name }, onClose }: { project: Project; onClose(): void }) {
  async function save(values: FormValues) {
    const hosts = values
      .text("allowedHosts")
      .split(/[\s,]+/)
      .filter(Boolean);
    // An unchanged default list is saved as null, so that the project gains the hosts that later versions add to it.
    const allowedHosts = hosts.join("\n") === DEFAULT_TEXT ? null : hosts;
    await send("PATCH /projects/{id}/container", {
      id,
      body: { allowedHosts, reuseSetup: values.checked("reuseSetup") },
    });
    onClose();
  }
  return (
    <Dialog title={`Containers of ${name}`} onClose={onClose} holdsInput>
      <Loaded query={useApi("GET /projects/{id}/container", { id })} what="settings" count={3}>
        {(container) => (
          <Form submitLabel="Save" onSubmit={save} onCancel={onClose}>
            <TextAreaField
              name="allowedHosts"
              label="Allowed hosts"
              hint="One a line, such as example.com or *.example.com. Code in a container can send what it reads to any of them."
              rows={8}
              spellCheck={false}
              className="font-mono"
              defaultValue={container.allowedHosts.join("\n")}
            />
            <Button
              className="justify-self-start"
              onClick={({ currentTarget: { form } }) => {
                const field = form?.querySelector("textarea");
                if (field) field.value = DEFAULT_TEXT;
              }}
            >
              Reset to the package registries
            </Button>
            <CheckboxField
              name="reuseSetup"
              label="Start runs from a snapshot of the finished setup"
              defaultChecked={container.reuseSetup}
            />
            <SavedSetup id={id} container={container} />
          </Form>
        )}
      </Loaded>
    </Dialog>
  );
}

function SavedSetup({ id, container: { savedSetup, setupProblem } }: { id: string; container: ProjectContainer }) {
  const forget = useAction("DELETE /projects/{id}/container/saved-setup");
  return (
    <>
      {savedSetup && (
        <div className="flex items-center justify-between gap-2 text-muted-foreground">
          <span>
            Snapshot taken: <Age time={savedSetup.savedAt} />
          </span>
          <Button {...forget.button({ id })}>Forget it</Button>
        </div>
      )}
      {setupProblem && (
        <details>
          <summary className="text-status-warning-fg">The last setup was not saved</summary>
          <pre className="mt-2 font-mono text-2xs whitespace-pre-wrap wrap-anywhere">{setupProblem}</pre>
        </details>
      )}
    </>
  );
}
