export interface Bar {
  readonly label: string;
  readonly seconds: number;
}

const [WIDTH, LEFT, RIGHT, TOP, ROW] = [640, 130, 70, 48, 34];

/** An SVG with a background of its own, so that it reads on a light or a dark page. The first bar stands out. */
export function barChart(title: string, bars: readonly Bar[]): string {
  const height = TOP + bars.length * ROW + 8;
  const scale = (WIDTH - LEFT - RIGHT) / Math.max(...bars.map(({ seconds }) => seconds));
  const rows = bars.flatMap(({ label, seconds }, i) => {
    const [y, width] = [TOP + i * ROW, Math.round(seconds * scale)];
    return [
      `<text x="${LEFT - 10}" y="${y + 16}" text-anchor="end">${label}</text>`,
      `<rect x="${LEFT}" y="${y}" width="${width}" height="22" fill="${i === 0 ? "#0969da" : "#8c959f"}"/>`,
      `<text x="${LEFT + width + 8}" y="${y + 16}">${seconds.toPrecision(3)} s</text>`,
    ];
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" role="img" font-family="sans-serif" font-size="14" fill="#1f2328">`,
    `<title>${title}</title>`,
    `<rect width="100%" height="100%" rx="6" fill="#fff"/>`,
    `<text x="16" y="28" font-weight="bold">${title}</text>`,
    ...rows,
    "</svg>\n",
  ].join("\n");
}
