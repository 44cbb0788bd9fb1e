import { SkeletonCard } from "../../components/skeleton.tsx";

export default function Page() {
  return <SkeletonCard layout="line" />;
}
