using OnlineSme.Models.Compilation;

namespace OnlineSme.Models.Parsing;

/// <summary>The <c>[readout]</c> table, with its defaults filled in.</summary>
internal sealed record ReadoutTable(
    bool Heterodyne, Expression Time, Expression Operator, Expression Gain, Expression Offset, Expression Noise)
{
    public string[] Columns => Heterodyne ? ["readout.I", "readout.Q"] : ["readout"];
}

/// <summary>Reads <c>[controls]</c> and <c>[readout]</c>.</summary>
internal static class SweepKeys
{
    public static ReadoutTable ReadReadout(Field root, ExpressionParser parser)
    {
        Field table = root.Required("readout").Only("time", "operator", "detection", "gain", "offset", "noise");
        if ((root["channels"] ?? root["record"]) is { } other)
        {
            throw other.KeyPlace.Error($"a [readout] takes the place of [[channels]] and [record]; remove it, or '{other.Name}'");
        }

        if (root["spread"] is { } spread)
        {
            throw spread.KeyPlace.Error(
                $"[spread] is not supported with a [readout]; for Gaussian dephasing, use a rate that grows with t");
        }

        Expression Or(string key, double fallback) =>
            table[key] is { } field ? parser.Read(field) : new Expression.Number(table.Place, fallback);
        return new(
            table["detection"]?.Choice("homodyne", "heterodyne") == 1,
            parser.Read(table.Required("time")),
            parser.Read(table.Required("operator")),
            Or("gain", 1),
            Or("offset", 0),
            Or("noise", 0));
    }

    public static Control ReadControl(Field field, Constants constants, ExpressionParser parser)
    {
        if (field.Content is not OrderedDictionary<string, Field>)
        {
            throw field.Expected("bounds such as { min = 0, max = 10 }, or { values = [0, 1] },");
        }

        field.Only("min", "max", "step", "values", "unit");
        string unit = field["unit"]?.Label() ?? "";
        if (field["values"] is { } list)
        {
            double[] values = ReadValues(field, list, constants, parser);
            return new(field.Name, values[0], values[^1], unit) { Values = values };
        }

        double min = constants.Number(field.Required("min")), max = constants.Number(field.Required("max"));
        if (!(min < max && double.IsFinite(max - min)))
        {
            throw field.Required("max").Place.Error(
                $"expected min < max, a finite distance apart, for '{field.Name}', found min = {min} and max = {max}");
        }

        double? step = field["step"] is { } given ? constants.Number(given) : null;
        return step is null || (step > 1e-12 * (max - min) && step <= max - min)
            ? new(field.Name, min, max, unit) { Step = step }
            : throw field.Required("step").Place.Error($"expected a step above 0 and up to max - min, found {step}");
    }

    private static double[] ReadValues(Field control, Field list, Constants constants, ExpressionParser parser)
    {
        if ((control["min"] ?? control["max"] ?? control["step"]) is { } other)
        {
            throw other.KeyPlace.Error($"'{control.Name}' lists its values, so it takes no '{other.Name}'");
        }

        double[] values = list.Content is string
            ? constants.Numbers(parser.Read(list), list.Name)
            : [.. list.Items("an array of numbers").Select(item => constants.Number(item))];
        values = [.. values.Select(value => value + 0.0).Distinct().Order()];
        return values.Length is > 0 and <= ModelLimits.ControlValues && double.IsFinite(values[^1] - values[0])
            ? values
            : throw list.Place.Error(
                $"expected 1 to {ModelLimits.ControlValues} values for '{control.Name}', found {values.Length}");
    }
}
