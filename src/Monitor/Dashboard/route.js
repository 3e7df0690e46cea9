/** What is shown, as in "#/q0?axis=time". Every choice is in the address, so a wall display can be a bookmark. */
export class Route {
  #choices;

  /** @param {string} hash */
  constructor(hash) {
    const [path, query] = hash.replace(/^#\/?/, '').split('?');
    /** Empty for the overview. An experiment's name never needs escaping. */
    this.experiment = path;
    this.#choices = new URLSearchParams(query);
  }

  /** @param {string} name @param {string[]} allowed The first is the default. */
  choice(name, allowed) {
    return allowed.find(value => value === this.#choices.get(name)) ?? allowed[0];
  }

  /** The address with one choice changed. @param {string} name @param {string} value */
  with(name, value) {
    const choices = new URLSearchParams(this.#choices);
    choices.set(name, value);
    return `#/${this.experiment}?${choices}`;
  }
}
