using OnlineSme.Models.Compilation;

namespace OnlineSme.Models.Parsing;

/// <summary>A name and the expression that it stands for.</summary>
internal sealed record Definition(string Name, Expression Value)
{
    /// <summary>The names that an expression uses, directly or through some definitions.</summary>
    public static HashSet<string> NamesBehind(Expression expression, IEnumerable<Definition> definitions)
    {
        var used = expression.Names().ToHashSet();
        foreach (var definition in definitions.Reverse().Where(definition => used.Contains(definition.Name)))
        {
            used.UnionWith(definition.Value.Names());
        }

        return used;
    }
}

/// <summary>An entry of <c>[derived]</c>.</summary>
internal sealed record Derivation(string Name, Expression Value, string Unit);

/// <summary>An entry of <c>[spread]</c>: a parameter or a definition, and its standard deviation from shot to shot.</summary>
internal sealed record SpreadEntry(string Name, Place KeyPlace, Expression Deviation);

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
internal sealed record ModelFile
{
    private readonly ExpressionParser parser = new();

    public ModelFile(Field root)
    {
        root.Only(
            "time_unit", "parameters", "derived", "definitions", "settings", "spread", "system", "channels", "record",
            "estimation", "controls", "readout");
        TimeUnit = root["time_unit"]?.Label() ?? "";

        ParameterFields = Section(root, "parameters").Fields;
        CheckCount(root.Required("parameters"), ParameterFields, "parameters", ModelLimits.Parameters);
        ControlFields = root["controls"]?.Fields ?? [];
        Definitions = [.. (root["definitions"]?.Fields ?? []).Select(ReadDefinition)];
        Settings = ReadSettings(root["settings"]);
        Spreads = ReadSpreads(root["spread"]);
        Constants = new(ParameterFields.Select(field => field.Name), Definitions, Settings, Spreads)
        {
            Controls = [.. ControlFields.Select(field => field.Name)],
        };
        Parameters = [.. ParameterFields.Select(ReadParameter)];
        Derived = ReadDerived(root["derived"]);
        Controls = ReadControls(root);

        var system = Section(root, "system").Only("hamiltonian", "dissipators", "initial_state");
        Hamiltonian = ReadOr(system, "hamiltonian", 0);
        Dissipators = [.. (system["dissipators"]?.Items("an array of operators, in [ ]") ?? []).Select(parser.Read)];
        InitialState = parser.Read(system.Required("initial_state"));
        Readout = root["readout"] is null ? null : SweepKeys.ReadReadout(root, parser);
        Channels = Readout is null ? ReadChannels(Section(root, "channels")) : [];
    }

    public string TimeUnit { get; }

    public IReadOnlyList<Field> ParameterFields { get; }

    public IReadOnlyList<Parameter> Parameters { get; init; }

    public IReadOnlyList<Field> ControlFields { get; }

    public IReadOnlyList<Control> Controls { get; }

    /// <summary>Null if the model has channels instead.</summary>
    public ReadoutTable? Readout { get; }

    public IReadOnlyList<Definition> Definitions { get; init; }

    public IReadOnlyList<Derivation> Derived { get; }

    public IReadOnlyList<Setting> Settings { get; init; }

    public IReadOnlyList<SpreadEntry> Spreads { get; init; }

    public Constants Constants { get; }

    public Expression Hamiltonian { get; }

    public IReadOnlyList<Expression> Dissipators { get; }

    public Expression InitialState { get; }

    public IReadOnlyList<Channel> Channels { get; init; }

    public static Field Section(Field root, string name) => root[name]
        ?? throw root.Place.Error($"expected a {(name == "channels" ? "[[channels]]" : $"[{name}]")} table, found none",
            name == "channels" ? "; shots that are one number each need a [readout]" : "");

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

        field.Only("min", "max", "guess", "unit", "periodic", "prior", "nuisance");
        double min = Constants.Number(field.Required("min")), max = Constants.Number(field.Required("max"));
        if (!(min < max && double.IsFinite(max - min)))
        {
            throw field.Required("max").Place.Error(
                $"expected min < max, a finite distance apart, for '{field.Name}', found min = {min} and max = {max}");
        }

        bool periodic = field["periodic"]?.Flag() ?? false;
        Prior? prior = field["prior"] is { } table ? ReadPrior(table, min, max, periodic) : null;
        double guess = Constants.Number(field["guess"], Math.Clamp(prior?.Value ?? ((min / 2) + (max / 2)), min, max));
        return guess >= min && guess <= max
            ? new(field.Name, min, max, guess, field["unit"]?.Label() ?? "", periodic)
            {
                Prior = prior,
                Nuisance = field["nuisance"]?.Flag() ?? false,
            }
            : throw (field["guess"] ?? field).Place.Error(
                $"expected a guess within [{min}, {max}] for '{field.Name}', found {guess}");
    }

    private Control[] ReadControls(Field root)
    {
        if (ControlFields.Count == 0)
        {
            return [];
        }

        CheckCount(root.Required("controls"), ControlFields, "controls", ModelLimits.Controls);
        if (root["readout"] is null && root["channels"] is not null)
        {
            throw root.Required("controls").KeyPlace.Error(
                $"[controls] need a [readout]; records from [[channels]] take each value of a knob as one of their [settings]");
        }

        if (Parameters.Count + ControlFields.Count is > ModelLimits.Parameters and int count)
        {
            throw ControlFields[^1].KeyPlace.Error(
                $"found {count} parameters and controls; the limit is {ModelLimits.Parameters}");
        }

        string[] taken = [.. Parameters.Select(each => each.Name), .. Definitions.Select(each => each.Name),
            .. Derived.Select(each => each.Name)];
        return [.. ControlFields.Select(field =>
        {
            CheckName(field);
            return taken.Contains(field.Name)
                ? throw field.KeyPlace.Error($"'{field.Name}' already names something else; a control needs a name of its own")
                : SweepKeys.ReadControl(field, Constants, parser);
        })];
    }

    private Prior ReadPrior(Field table, double min, double max, bool periodic)
    {
        // A measurement may fall just outside what is possible, and a sharper one than this is lost in rounding.
        const double MostErrorsOutside = 4, LeastShareOfBounds = 1e-10;
        if (table.Content is not OrderedDictionary<string, Field>)
        {
            throw table.Expected("a measurement such as { value = 0.4, error = 0.02 }");
        }

        table.Only("value", "error");
        double value = Constants.Number(table.Required("value")), error = Constants.Number(table.Required("error"));
        if (!(error >= LeastShareOfBounds * (max - min)))
        {
            throw table.Required("error").Place.Error(
                $"expected an error > 0, and at least {LeastShareOfBounds:0e0} of the bounds' width, found {error}",
                "; a value that is known exactly belongs under [definitions]");
        }

        return periodic || Math.Max(min - value, value - max) <= MostErrorsOutside * error
            ? new(value, error)
            : throw table.Required("value").Place.Error(
                $"the prior {value} +- {error} lies outside the bounds [{min}, {max}]; check its unit");
    }

    private Derivation[] ReadDerived(Field? table)
    {
        if (table?.Fields is not [_, ..])
        {
            return Parameters.All(parameter => parameter.Nuisance)
                ? throw ParameterFields[0].Required("nuisance").KeyPlace.Error(
                    $"every parameter is a nuisance and nothing is under [derived], so there is nothing to estimate")
                : [];
        }

        CheckCount(table, table.Fields, "derived quantities", ModelLimits.Derived);
        return [.. table.Fields.Select(field =>
        {
            CheckName(field);
            return ParameterFields.Any(parameter => parameter.Name == field.Name)
                ? throw field.KeyPlace.Error($"'{field.Name}' is already a parameter; a derived quantity needs its own name")
                : field.Content is OrderedDictionary<string, Field>
                ? new(field.Name, parser.Read(field.Only("value", "unit").Required("value")), field["unit"]?.Label() ?? "")
                : new Derivation(field.Name, parser.Read(field), "");
        })];
    }

    private Definition ReadDefinition(Field field)
    {
        CheckName(field);
        return ParameterFields.Any(parameter => parameter.Name == field.Name)
            ? throw field.KeyPlace.Error($"'{field.Name}' is already a parameter; a definition needs a name of its own")
            : new(field.Name, parser.Read(field));
    }

    private SpreadEntry[] ReadSpreads(Field? table)
    {
        if (table?.Fields is not [_, ..])
        {
            return [];
        }

        CheckCount(table, table.Fields, "entries under [spread]", ModelLimits.Spreads);
        string[] known = [.. ParameterFields.Select(field => field.Name), .. Definitions.Select(definition => definition.Name)];
        return [.. table.Fields.Select(field => !known.Contains(field.Name)
            ? throw field.KeyPlace.Error(
                $"expected a parameter or a definition to spread, found {Hints.Quote(field.Name)}",
                Hints.Expected(field.Name, known))
            : field.Content is not (string or long or double)
            ? throw field.Expected("a standard deviation, such as 0.1 or \"width\",")
            : new SpreadEntry(field.Name, field.KeyPlace, parser.Read(field)))];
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
