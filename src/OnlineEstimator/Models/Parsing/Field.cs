namespace OnlineSme.Models.Parsing;

/// <summary>A value of the TOML file, with its place. Each accessor refuses a value of the wrong kind.</summary>
/// <param name="name">The key; an array's items have the array's.</param>
/// <param name="keyPlace">Where the key is.</param>
/// <param name="place">Where the value is.</param>
/// <param name="content">A string, long, double, bool, list of fields, table of fields, or null for a date.</param>
internal sealed class Field(string name, Place keyPlace, Place place, object? content)
{
    public string Name => name;

    public Place KeyPlace => keyPlace;

    public Place Place => place;

    public object? Content => content;

    /// <summary>A table's fields, in the file's order.</summary>
    public IReadOnlyList<Field> Fields => Table.Values;

    private OrderedDictionary<string, Field> Table => content as OrderedDictionary<string, Field> ?? throw Expected("a table");

    public Field? this[string key] => Table.GetValueOrDefault(key);

    public static Field NewTable(string name, Place place) => new(name, place, place, new OrderedDictionary<string, Field>());

    public bool TryAdd(Field field) => Table.TryAdd(field.Name, field);

    public Field Required(string key) => this[key] ?? throw place.Error(
        $"expected the key '{key}' in {Hints.Quote(name)}, found {(Fields.Count == 0 ? "none" : Hints.List(Table.Keys))}");

    /// <summary>This table, once it is known to have no other keys.</summary>
    public Field Only(params string[] keys)
    {
        if (Fields.FirstOrDefault(field => !keys.Contains(field.Name)) is { } unknown)
        {
            string where = name.Length == 0 ? "at the top level" : $"in {Hints.Quote(name)}";
            string hint = unknown.Name == "time_unit" ? "; it belongs above the first table" : Hints.Expected(unknown.Name, keys);
            throw unknown.KeyPlace.Error($"unknown key {Hints.Quote(unknown.Name)} {where}{hint}");
        }

        return this;
    }

    public IReadOnlyList<Field> Items(string expected) => content as List<Field> ?? throw Expected(expected);

    public string Text() => content as string ?? throw Expected("a string");

    /// <summary>Text that is shown to people: short, and on one line.</summary>
    public string Label() => Text().Length <= ModelLimits.NameLength && !Text().Any(Hints.IsInvisible)
        ? Text()
        : throw Expected(FormattableString.Invariant($"at most {ModelLimits.NameLength} printable characters"));

    public bool Flag() => content as bool? ?? throw Expected("true or false");

    public double Number() => content switch
    {
        long whole => whole,
        double number => double.IsFinite(number) ? number : throw Expected("a finite number"),
        _ => throw Expected("a number"),
    };

    /// <summary>The index of the string among the choices.</summary>
    public int Choice(params string[] choices)
    {
        int index = Array.IndexOf(choices, content as string);
        string? nearest = index < 0 && content is string text ? Hints.Nearest(text, choices) : null;
        return index >= 0 ? index : throw Expected(
            $"one of {Hints.List(choices)}", nearest is null ? "" : $"; did you mean '{nearest}'?");
    }

    public ModelException Expected(string expected, string hint = "")
    {
        FormattableString found = content switch
        {
            string text => $"the string {Hints.Quote(text)}",
            bool flag => $"{(flag ? "true" : "false")}",
            long or double => $"{content}",
            List<Field> items => $"{(items.Count == 0 ? "an empty" : "an")} array",
            null => $"a date or time",
            _ => (FormattableString)$"a table",
        };
        return place.Error($"expected {expected} for {Hints.Quote(name)}, found {found}{hint}");
    }
}
