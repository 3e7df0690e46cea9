// Light or dark. The page follows the system until the user chooses, and again once the choice is the system's.

const KEY = 'onlinesme-theme';

export function restoreTheme() {
  try {
    document.documentElement.dataset.theme = localStorage.getItem(KEY) ?? '';
  } catch {
    // A browser that forbids storage follows the system.
  }
}

export function toggleTheme() {
  const { dataset } = document.documentElement;
  const system = matchMedia('(prefers-color-scheme: dark)').matches ? 'dark' : 'light';
  const next = (dataset.theme || system) === 'dark' ? 'light' : 'dark';
  dataset.theme = next === system ? '' : next;
  try {
    localStorage.setItem(KEY, dataset.theme);
  } catch {
    // The choice then lasts only as long as the page.
  }
}
