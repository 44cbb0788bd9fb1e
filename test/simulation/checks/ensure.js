export function ensure(holds, fault, subject) {
  if (!holds) throw new Error(subject ? `${fault} (${subject})` : fault);
}
