using OnlineSme.Inference;

namespace OnlineSme.Diagnostics;

/// <summary>A suspect in words, with the lines that would add it to a model file.</summary>
/// <param name="model">The model.</param>
/// <param name="theta">The estimate.</param>
internal sealed class SuspectPhrases(Model model, double[] theta)
{
    // The advised bounds lie so many times the size, or its error, from the model's value, and further for an offset.
    private const double Room = 4, OffsetRoom = 2.5;
    private const int LongestQuoted = 40;

    public Cause Of(Suspect suspect, double size, double error, double[] shift)
    {
        double room = Room * Math.Max(Math.Abs(size), 2 * error);
        int k = suspect.Index;
        string Size(string unit = "") => $"{Numerals.Short(size, 2)} {unit}".TrimEnd();
        return suspect.Kind switch
        {
            SuspectKind.Strength => Strength(k, size, shift),
            SuspectKind.Delay => new(
                $"a delay of {Size(model.TimeUnit)}{In(k)}", Add(k, "delay", "tau", Math.Max(room, model.Record.Dt)), shift),
            SuspectKind.Phase => new($"a phase of {Size("rad")}{In(k)}", Add(k, "phase", "phi", Math.Min(room, 1.5)), shift),
            SuspectKind.Offset => new(
                $"an offset of {Size()} in '{model.Columns[k]}'",
                Add(k, "offset", model.Converters[k].IsQ ? "level_q" : "level", OffsetRoom * room),
                shift),
            SuspectKind.Spread => Spread(model.Parameters[k], Math.Sqrt(Math.Abs(size)), shift),
            _ => Of(suspect.Kind == SuspectKind.Skew ? new MixerFlaw(k, 0, size) : new(k, size, 0), shift),
        };
    }

    public Cause Of(MixerFlaw mixer, double[] shift)
    {
        string?[] parts =
        [
            mixer.Imbalance == 0 ? null : $"{Numerals.Short(1 + mixer.Imbalance)} times I's gain",
            mixer.Skew == 0 ? null : $"a skew of {Numerals.Short(double.RadiansToDegrees(Math.Atan(mixer.Skew)), 2)} degrees",
        ];
        return new(
            $"a mixer whose Q has {Phrases.List(parts.OfType<string>())}{In(mixer.Converter)}",
            $"add calibrate = true to {Channel(mixer.Converter)}"
                + (IsFitted(mixer.Converter, column => column.Gain) ? ", and fit its efficiency instead of its gain" : ""),
            shift);
    }

    /// <summary>An offset in both converters of a heterodyne channel, whose first is k.</summary>
    public Cause OfOffsets(int k, double inI, double inQ, double error, double[] shift)
    {
        double room = OffsetRoom * Room * Math.Max(double.Hypot(inI, inQ), 2 * error);
        string first = Unused("level"), second = Unused("level_q");
        return new(
            $"an offset of {Numerals.Short(inI, 2)} in '{model.Columns[k]}' and {Numerals.Short(inQ, 2)} in its Q",
            $"add {Entry(first, -room, room)} and {Bounds(second, -room, room)}, "
                + $"and offset = \"{Joined(k, "offset", "+", "0", $"{first} + 1j * {second}")}\" to {Channel(k)}",
            shift);
    }

    /// <summary>A factor on every efficiency.</summary>
    public Cause OfEfficiency(double factor, double[] shift)
    {
        string name = Unused("eta"), others = In(0) != "" ? ", and likewise for the others" : "";
        return new(
            $"about {Numerals.Short(Math.Max(0, factor), 2)} times the model's efficiency, or for a rate or state that is off",
            $"add {Bounds(name, Efficiency(0) / 10, 1)}, and efficiency = \"{name}\" to {Channel(0)}{others}",
            shift);
    }

    /// <summary>That of a converter's channel.</summary>
    public double Efficiency(int k) => model.Converters[k].Path.Quadratures
        * model.Systems[0].SlotsAtStart(theta)[model.Systems[0].Columns[model.Converters[k].Column].Efficiency];

    /// <summary>A suspect of a <c>[readout]</c>. An offset's index is its column.</summary>
    public Cause OfReadout(Suspect suspect, double size, double error, double[] shift)
    {
        double room = Room * Math.Max(Math.Abs(size), 2 * error);
        string Cure(string stem, string key, double min, double max, string operation, string neutral, string term = "{0}")
        {
            string name = Unused(stem), more = neutral == "1" && term == "{0}" ? ", guess = 1" : "";
            return $"add {Bounds(name, min, max, more)}, and {key} = "
                + $"\"{Joined($"readout.{key}", operation, neutral, term.Replace("{0}", name))}\" to [readout]";
        }

        string Size(string unit = "") => $"{Numerals.Short(size, 2)} {unit}".TrimEnd();
        return suspect.Kind switch
        {
            SuspectKind.Strength => new(
                $"{Numerals.Short(1 + size)} times the model's signal, as from a wrong gain, "
                    + "readout errors or an imperfect reset",
                Cure("g", "gain", 0.1, 10, "*", "1"),
                shift),
            SuspectKind.Delay => new(
                $"a further time of {Size(model.TimeUnit)} before the readout, as from the pulses' own length",
                Cure("dead_time", "time", -room, room, "+", "0"),
                shift),
            SuspectKind.Phase => new(
                $"a turn of {Size("rad")} in the I/Q plane", Cure("turn", "gain", -3, 3, "*", "1", "exp(1j * {0})"), shift),
            _ => new(
                $"an offset of {Size()} in '{model.Columns[suspect.Index]}'",
                Cure(suspect.Index == 0 ? "level" : "level_q", "offset", -OffsetRoom * room, OffsetRoom * room, "+", "0",
                    suspect.Index == 0 ? "{0}" : "1j * {0}"),
                shift),
        };
    }

    private static string Bounds(string name, double min, double max, string more = "") =>
        $"{Entry(name, min, max, more)} to [parameters]";

    private static string Entry(string name, double min, double max, string more = "") =>
        $"{name} = {{ min = {Numerals.Short(min, 2)}, max = {Numerals.Short(max, 2)}{more}, nuisance = true }}";

    private Cause Strength(int k, double size, double[] shift)
    {
        int first = Math.Max(0, k);
        ChannelPath path = model.Converters[first].Path;
        double efficiency = Efficiency(first);
        bool byEfficiency = path.Calibrate
            || (!IsFitted(first, each => each.Efficiency) && efficiency * Math.Pow(1 + size, 2) <= 1 && size > -1);
        string name = Unused(byEfficiency ? "eta" : "g"), others = k < 0 && In(0) != "" ? ", and likewise for the others" : "";
        string lines = byEfficiency
            ? $"add {Bounds(name, efficiency / 10, 1)}, and efficiency = \"{name}\""
            : $"add {Bounds(name, 0.1, 10, ", guess = 1")}, and gain = \"{Joined(first, "gain", "*", "1", name)}\"";
        return new(
            $"{Numerals.Short(1 + size)} times the model's signal{(k < 0 ? "" : In(k))}, "
                + (path.Calibrate && size > 1
                    ? "as from rows with too little noise for calibrate, or a wrong efficiency"
                    : "as from a wrong gain, efficiency or initial state"),
            $"{lines} to {Channel(first)}{others}{(size < 0 ? OrReset() : "")}",
            shift);
    }

    private string OrReset()
    {
        string name = Unused("wrong");
        return ". For an imperfect reset, that cures the contrast but not the likelihood: add instead "
            + $"{Entry(name, 0, 0.5)}, and initial_state = \"(1 - {name}) * ket2dm(WANTED) + {name} * ket2dm(OTHER)\"";
    }

    private Cause Spread(Parameter parameter, double width, double[] shift)
    {
        string name = Unused($"{parameter.Name}_spread");
        if (model.Systems.Any(system => system.Spread?.Draws.Any(draw => draw.Name == parameter.Name) == true))
        {
            return new(
                $"a wider spread of {parameter.Name}, by {Numerals.Short(width, 2)} in quadrature",
                "widen its entry under [spread], or make that a parameter with room enough",
                shift);
        }

        return new(
            $"a spread of {parameter.Name} from shot to shot, of sd {Numerals.Short(width, 2)} {parameter.Unit}".TrimEnd(),
            $"add {Bounds(name, width / 20, Room * width)}, and {parameter.Name} = \"{name}\" to [spread]",
            shift);
    }

    private string Add(int k, string key, string stem, double room)
    {
        string name = Unused(stem), term = model.Converters[k].IsQ ? $"1j * {name}" : name;
        return $"add {Bounds(name, -room, room)}, and {key} = \"{Joined(k, key, "+", "0", term)}\" to {Channel(k)}";
    }

    // The key's present value with one more term or factor.
    private string Joined(int k, string key, string operation, string neutral, string term) =>
        Joined($"channels.{model.Converters[k].Path.Name}.{key}", operation, neutral, term);

    private string Joined(string path, string operation, string neutral, string term)
    {
        string now = model.Physics.First(each => each.Key == path).Value;
        return now == neutral ? term
            : now.Length > LongestQuoted ? $"(...) {operation} {term}"
            : operation == "*" && now.Contains(' ', StringComparison.Ordinal) ? $"({now}) * {term}"
            : $"{now} {operation} {term}";
    }

    private bool IsFitted(int k, Func<MonitoredColumn, int> slot) =>
        model.Systems.Any(system => system.IsFitted(slot(system.Columns[model.Converters[k].Column])));

    private string Unused(string stem) => Enumerable.Range(1, int.MaxValue).Select(i => i == 1 ? stem : Invariant($"{stem}{i}"))
        .First(name => !model.Quantities.Names.Contains(name) && model.Controls.All(control => control.Name != name)
            && !model.Physics.Any(each => each.Key == $"definitions.{name}"));

    private string In(int k) => model.Converters.Count(each => !each.IsQ) > 1 ? $" in {Channel(k)}" : "";

    private string Channel(int k) =>
        model.Converters.Count(each => !each.IsQ) > 1 ? $"channel '{model.Converters[k].Path.Name}'" : "the channel";
}
