import { Component, type ReactNode } from "react";

type BoundaryProps = {
  fallback: ReactNode;
  children: ReactNode;
  /** A new value gets another try. */
  attempt?: unknown;
};
type BoundaryState = { failed: boolean; attempt?: unknown };

/** Keeps what one part throws from taking down the chat. */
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
