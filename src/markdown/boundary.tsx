import { Component, type ReactNode } from "react";

type BoundaryProps = {
  fallback: ReactNode;
  children: ReactNode;
  /** After an error, the children are rendered again when this value changes. */
  attempt?: unknown;
};
type BoundaryState = { failed: boolean; attempt?: unknown };

/** Shows `fallback` if its children throw while rendering, so that one broken part does not unmount the whole chat. */
export class ErrorBoundary extends Component<BoundaryProps, BoundaryState> {
  override state: BoundaryState = { failed: false };

  static getDerivedStateFromError(): Partial<BoundaryState> {
    return { failed: true };
  }

  static getDerivedStateFromProps({ attempt }: BoundaryProps, state: BoundaryState): BoundaryState | null {
    return attempt === state.attempt ? null : { failed: false, attempt };
  }

  override render(): ReactNode {
    return this.state.failed ? this.props.fallback : this.props.children;
  }
}
