import "octet-chat/styles.css";
import type { ReactNode } from "react";

export const metadata = { title: "Chat", icons: "data:," };

export default function Layout({ children }: { children: ReactNode }) {
  return (
    <html lang="en">
      <body style={{ margin: 0 }}>{children}</body>
    </html>
  );
}
