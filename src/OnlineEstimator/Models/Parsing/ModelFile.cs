using OnlineSme.Models.Compilation;

namespace OnlineSme.Models.Parsing;

/// <summary>A name and the expression that it stands for.</summary>
internal sealed record Definition(string Name, Expression Value);

/// <summary>A variant of the experiment, with the definitions that it overrides.</summary>
internal sealed record Setting(string Name, IReadOnlyDictionary<string, Expression> Overrides);

/// <summary>One <c>[[channels]]</c> table, with its defaults filled in.</summary>
internal sealed record Channel(
    Field Table,
    ChannelPath Path,
    Expression Operator,
    Expression Efficiency,
    Expression Phase,
    Expression Gain,
    Expression Offset,
    Expression ResponseTime,
    Expression Delay)
{
    public string Name => Path.Name;

    public bool Heterodyne => Path.Heterodyne;

    public string[] Columns => Heterodyne ? [$"{Name}.I", $"{Name}.Q"] : [Name];
}

/// <summary>
/// What a model file says of the physics, with its keys checked and its expressions parsed but not yet evaluated.
/// </summary>
internal sealed class ModelFile
{
    private readonly ExpressionParser parser = new();

    public ModelFile(Field root)
    {
        root.Only("time_unit", "parameters", "definitions", "settings", "system", "channels", "record", "estimation");
        TimeUnit = root["time_unit"]?.Label() ?? "";

        ParameterFields = Section(root, "parameters").Fields;
        CheckCount(root.Required("parameters"), ParameterFields, "parameters", ModelLimits.Parameters);
        Definitions = [.. (root["definitions"]?.Fields ?? []).Select(ReadDefinition)];
        Settings = ReadSettings(root["settings"]);
        Constants = new(ParameterFields.Select(field => field.Name), Definitions, Settings);
        Parameters = [.. ParameterFields.Select(ReadParameter)];

        var system = Section(root, "system").Only("hamiltonian", "dissipators", "initial_state");
        Hamiltonian = ReadOr(system, "hamiltonian", 0);
        Dissipators = [.. (system["dissipators"]?.Items("an array of operators, in [ ]") ?? []).Select(parser.Read)];
        InitialState = parser.Read(system.Required("initial_state"));
        Channels = ReadChannels(Section(root, "channels"));
    }

    public string TimeUnit { get; }

    public IReadOnlyList<Field> ParameterFields { get; }

    public IReadOnlyList<Parameter> Parameters { get; }

    public IReadOnlyList<Definition> Definitions { get; }

    public IReadOnlyList<Setting> Settings { get; }

    public Constants Constants { get; }

    public Expression Hamiltonian { get; }

    public IReadOnlyList<Expression> Dissipators { get; }

    public Expression InitialState { get; }

    public IReadOnlyList<Channel> Channels { get; }

    public static Field Section(Field root, string name) => root[name]
        ?? throw root.Place.Error($"expected a {(name == "channels" ? "[[channels]]" : $"[{name}]")} table, found none");

    private static void CheckCount(Field table, IReadOnlyList<Field> items, string what, int limit)
    {
        if (items.Count == 0)
        {
            throw table.Place.Error($"expected one or more {what}, found none");
        }

        if (items.Count > limit)
        {
            throw items[limit].KeyPlace.Error($"found {items.Count} {what}; the limit is {limit}");
        }
    }

    private static void CheckName(Field field)
    {
        string name = Hints.Quote(field.Name);
        if (!ExpressionTokenizer.IsName(field.Name) || field.Name.Length > ModelLimits.NameLength)
        {
            throw field.KeyPlace.Error(
                $"expected a name of 1 to {ModelLimits.NameLength} letters, digits and _, with no digit first, found {name}");
        }

        if (Functions.IsReserved(field.Name))
        {
            throw field.KeyPlace.Error($"{name} is a built-in name; choose another, such as '{field.Name}_0'");
        }
    }

    private Parameter ReadParameter(Field field)
    {
        CheckName(field);
        if (field.Content is not OrderedDictionary<string, Field>)
        {
            throw field.Expected("bounds such as { min = 0, max = 10 }", "; a known value belongs under [definitions]");
        }

        field.Only("min", "max", "guess", "unit", "periodic");
        double min = Constants.Number(field.Required("min")), max = Constants.Number(field.Required("max"));
        if (!(min < max && double.IsFinite(max - min)))
        {
            throw field.Required("max").Place.Error(
                $"expected min < max, a finite distance apart, for '{field.Name}', found min = {min} and max = {max}");
        }

        double guess = Constants.Number(field["guess"], (min / 2) + (max / 2));
        return guess >= min && guess <= max
            ? new(field.Name, min, max, guess, field["unit"]?.Label() ?? "", field["periodic"]?.Flag() ?? false)
            : throw (field["guess"] ?? field).Place.Error(
                $"expected a guess within [{min}, {max}] for '{field.Name}', found {guess}");
    }

    private Definition ReadDefinition(Field field)
    {
        CheckName(field);
        return ParameterFields.Any(parameter => parameter.Name == field.Name)
            ? throw field.KeyPlace.Error($"'{field.Name}' is already a parameter; a definition needs a name of its own")
            : new(field.Name, parser.Read(field));
    }

    private Setting[] ReadSettings(Field? table)
    {
        if (table is null || table.Fields.Count == 0)
        {
            return [new("", new Dictionary<string, Expression>())];
        }

        CheckCount(table, table.Fields, "settings", ModelLimits.Settings);
        var defined = Definitions.Select(definition => definition.Name).ToHashSet();
        return [.. table.Fields.Select(setting => ReadSetting(setting, defined))];
    }

    private Setting ReadSetting(Field setting, HashSet<string> defined)
    {
        string name = Hints.Quote(setting.Name);
        if (setting.Name.Length is 0 or > ModelLimits.NameLength || setting.Name.Any(c => c == '=' || Hints.IsInvisible(c)))
        {
            throw setting.KeyPlace.Error(
                $"expected a setting's name of 1 to {ModelLimits.NameLength} printable characters without '=', found {name}");
        }

        if (setting.Fields.FirstOrDefault(field => !defined.Contains(field.Name)) is { } unknown)
        {
            string hint = unknown.Content is OrderedDictionary<string, Field> ? "; a setting's name with a dot goes in quotes"
                : ParameterFields.Any(parameter => parameter.Name == unknown.Name) ? "; all settings share the parameters"
                : Hints.Expected(unknown.Name, defined);
            throw unknown.KeyPlace.Error(
                $"setting {name} overrides {Hints.Quote(unknown.Name)}, which is not under [definitions]{hint}");
        }

        return new(setting.Name, setting.Fields.ToDictionary(field => field.Name, parser.Read));
    }

    private List<Channel> ReadChannels(Field array)
    {
        var tables = array.Items("[[channels]], with double brackets,");
        CheckCount(array, tables, "channels", int.MaxValue);
        var channels = new List<Channel>();
        var taken = new HashSet<string>();
        foreach (var table in tables)
        {
            table.Only(
                "name", "operator", "detection", "efficiency", "phase", "gain", "offset", "response_time",
                "delay", "carrier", "filter", "calibrate");
            string name = table["name"]?.Label() ?? (tables.Count == 1 ? "readout" : Invariant($"readout{channels.Count + 1}"));
            var channel = new Channel(
                table,
                DetectorKeys.Read(table, name, Constants, parser),
                parser.Read(table.Required("operator")),
                ReadOr(table, "efficiency", 1),
                ReadOr(table, "phase", 0),
                ReadOr(table, "gain", 1),
                ReadOr(table, "offset", 0),
                ReadOr(table, "response_time", 0),
                ReadOr(table, "delay", 0));
            var place = (table["name"] ?? table).Place;
            if (string.IsNullOrWhiteSpace(channel.Name))
            {
                throw place.Error($"expected a channel's name, found an empty string");
            }

            if (channel.Columns.Prepend(channel.Name).Distinct().FirstOrDefault(each => !taken.Add(each)) is { } duplicate)
            {
                throw place.Error($"expected a new name for each channel and column, found {Hints.Quote(duplicate)} twice");
            }

            channels.Add(channel);
            if (channels.Sum(each => each.Columns.Length) > ModelLimits.Columns)
            {
                throw table.Place.Error($"the channels give more columns than the limit of {ModelLimits.Columns}");
            }
        }

        return channels;
    }

    private Expression ReadOr(Field table, string key, double fallback) =>
        table[key] is { } field ? parser.Read(field) : new Expression.Number(table.Place, fallback);
}
