/** A route's text, such as `GET /tasks/{id}`. This imports nothing, which keeps zod out of the web app's first load. */

export const splitRoute = (route: string) => route.split(" ") as [method: string, path: string];

export type PathParams<Route extends string> = Route extends `${string}{${infer Name}}${infer Rest}`
  ? Name | PathParams<Rest>
  : never;
