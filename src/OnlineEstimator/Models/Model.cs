using OnlineSme.Models.Compilation;
using OnlineSme.Models.Parsing;

namespace OnlineSme.Models;

/// <summary>A checked model file: the parameters, the monitored system and the form of its records. Immutable.</summary>
public sealed class Model
{
    private Quantities? _quantities;

    internal Model()
    {
    }

    /// <summary>The text that was parsed. <c>With</c> does not change it.</summary>
    public string Text { get; internal init; } = "";

    /// <summary>A label for the time axis; may be empty.</summary>
    public string TimeUnit { get; internal init; } = "";

    /// <summary>The unknowns, in the order of every parameter vector.</summary>
    public IReadOnlyList<Parameter> Parameters { get; internal init; } = [];

    /// <summary>The <c>[derived]</c> table, in the file's order.</summary>
    public IReadOnlyList<DerivedQuantity> Derived { get; internal init; } = [];

    /// <summary>The names of the settings. A model without <c>[settings]</c> has one, whose name is empty.</summary>
    public IReadOnlyList<string> Settings { get; internal init; } = [""];

    /// <summary>The <c>[controls]</c> table, in the order in which a shot gives their values.</summary>
    public IReadOnlyList<Control> Controls { get; internal init; } = [];

    /// <summary>Whether a shot is one result of a <c>[readout]</c>. <see cref="Record"/> then has one sample.</summary>
    public bool HasReadout => Readouts.Count > 0;

    /// <summary>The names of the record's columns; a heterodyne channel <c>x</c> gives <c>x.I</c> and <c>x.Q</c>.</summary>
    public IReadOnlyList<string> Columns { get; internal init; } = [];

    /// <summary>The <c>[record]</c> table.</summary>
    public RecordFormat Record { get; internal init; } = new(1, 1);

    /// <summary>The <c>[estimation]</c> table.</summary>
    public EstimationOptions Estimation { get; internal init; } = new();

    /// <summary>The numbers in one shot as delivered, laid out as [column, sample].</summary>
    public int ShotLength => Columns.Count * Record.Samples;

    /// <summary>The equations of each setting; none under a <c>[readout]</c>.</summary>
    internal IReadOnlyList<MonitoredSystem> Systems { get; init; } = [];

    /// <summary>Those under a <c>[readout]</c>, and otherwise none.</summary>
    internal IReadOnlyList<Readout> Readouts { get; init; } = [];

    /// <summary>One slot for each of <see cref="Derived"/>, if there are any.</summary>
    internal ScalarProgram? DerivedFormulas { get; init; }

    internal Quantities Quantities => _quantities ??= new(Parameters, Derived, DerivedFormulas);

    /// <summary>The sizes of the oscillators' ladders that may have been cut short.</summary>
    internal int[] Ladders { get; init; } = [];

    /// <summary>The keys and normalised values behind the systems.</summary>
    internal IReadOnlyList<(string Key, string Value)> Physics { get; init; } = [];

    /// <summary>One for each of <see cref="Columns"/>.</summary>
    internal Converter[] Converters => HasReadout ? [] : Systems[0].Converters;

    /// <summary>The names of <see cref="MonitoredSystem.Columns"/>: under a carrier, a lone converter has two.</summary>
    internal string[] Quadratures => [.. Converters.Zip(Columns).SelectMany(each =>
        each.First.Path is { HasCarrier: true, Heterodyne: false } ? [$"{each.Second}.I", $"{each.Second}.Q"]
            : new[] { each.Second })];

    /// <summary>Whether every channel has a filter, so that a sample at an instant holds what came shortly before it.</summary>
    internal bool IsSmoothed => Systems.All(system =>
        Converters.All(each => each.Path.Filter is not null || system.Columns[each.Column].ResponseTime is not null));

    /// <summary>Whether any column has a <c>response_time</c>.</summary>
    internal bool IsFiltered => Systems.Any(system => system.Columns.Any(column => column.ResponseTime is not null));

    /// <summary>Reads and checks a model.</summary>
    /// <param name="text">The TOML text.</param>
    /// <param name="fileName">The name that errors give.</param>
    /// <exception cref="ModelException">The model is wrong; the message says where and why.</exception>
    public static Model Parse(string text, string fileName = "model")
    {
        ArgumentNullException.ThrowIfNull(text);
        return ModelCompiler.Compile(text, fileName);
    }

    /// <summary>The same system, recorded in another way.</summary>
    /// <exception cref="ModelException">The record is invalid, or does not suit the estimation options.</exception>
    public Model With(RecordFormat record) => With(record, Estimation);

    /// <summary>The same system, estimated in another way.</summary>
    /// <exception cref="ModelException">The options are invalid, or do not suit the model.</exception>
    public Model With(EstimationOptions estimation) => With(Record, estimation);

    /// <summary>The index of a setting; null or empty names the only one.</summary>
    /// <exception cref="ArgumentException">There is no such setting; the message lists those there are.</exception>
    public int SettingIndex(string? name)
    {
        for (int index = 0; index < Settings.Count; index++)
        {
            if (Settings[index] == name || (Settings.Count == 1 && string.IsNullOrEmpty(name)))
            {
                return index;
            }
        }

        throw new ArgumentException(
            string.IsNullOrEmpty(name) ? $"the model has several settings; name one of {Hints.List(Settings)}"
            : Settings is [""] ? $"unknown setting {Hints.Quote(name)}; the model has no [settings]"
            : $"unknown setting {Hints.Quote(name)}; the model has {Hints.List(Settings)}");
    }

    /// <summary>
    /// The first difference in meaning from another model, in words, or null. Comments and layout do not count.
    /// </summary>
    internal string? DifferenceFrom(Model other)
    {
        ArgumentNullException.ThrowIfNull(other);
        return NormalForm.Difference(this, other);
    }

    /// <summary>Fills the allowed values that a shot's controls stand for. Returns null, or what is wrong with them.</summary>
    internal string? AdmitControls(ReadOnlySpan<double> given, Span<double> admitted)
    {
        if (given.Length != Controls.Count)
        {
            return Controls.Count == 0 ? "the shot has controls, but the model has no [controls]"
                : given.IsEmpty ? $"the shot lacks its controls, {Hints.List([.. Controls.Select(each => each.Name)])}"
                : Invariant($"the shot has {given.Length} control(s), but the model has {Controls.Count}");
        }

        for (int c = 0; c < given.Length; c++)
        {
            if (double.IsNaN(admitted[c] = Controls[c].Admit(given[c])))
            {
                return Controls[c].Refusal(given[c]);
            }
        }

        return null;
    }

    /// <summary>The same model with further parameters, on which its equations do not depend.</summary>
    internal Model WithParameters(Parameter[] more)
    {
        int count = Parameters.Count + more.Length;
        MonitoredSystem Longer(MonitoredSystem system) => system with
        {
            Coefficients = system.Coefficients.WithParameters(count),
            MovingOffsets = system.MovingOffsets?.WithParameters(count),
            Spread = system.Spread is { } spread ? spread with { Limits = spread.Limits.WithParameters(count) } : null,
        };
        return more.Length == 0 ? this : Copy(Record, Estimation, [.. Parameters, .. more], [.. Systems.Select(Longer)]);
    }

    /// <summary>The same record and options for other equations.</summary>
    internal Model WithSystems(
        IReadOnlyList<Parameter> parameters, IReadOnlyList<MonitoredSystem> systems, ScalarProgram? derivedFormulas) =>
        Copy(Record, Estimation, parameters, systems, derivedFormulas);

    /// <summary>The same, had the priors found these values. There is one for every parameter, with a prior or not.</summary>
    internal Model WithPriorValues(double[] values) => Copy(
        Record,
        Estimation,
        [.. Parameters.Zip(values, (p, value) => p.Prior is null ? p : p with { Prior = p.Prior with { Value = value } })],
        Systems);

    private Model With(RecordFormat record, EstimationOptions estimation)
    {
        ArgumentNullException.ThrowIfNull(record);
        ArgumentNullException.ThrowIfNull(estimation);
        if (HasReadout && record != Record)
        {
            throw new ModelException("a [readout] gives one result a shot, so it has no record to change");
        }

        var objection = OptionTables.Check(record, Columns.Count, Settings.Count)
            ?? Converters.Select(converter => DetectorKeys.Check(converter.Path, record))
                .FirstOrDefault(found => found is not null)
            ?? OptionTables.Check(estimation, record, this);
        return objection is not null
            ? throw new ModelException(FormattableString.Invariant(objection.Reason))
            : Copy(record, estimation, Parameters, Systems);
    }

    private Model Copy(
        RecordFormat record,
        EstimationOptions estimation,
        IReadOnlyList<Parameter> parameters,
        IReadOnlyList<MonitoredSystem> systems,
        ScalarProgram? derivedFormulas = null) =>
        new()
        {
            Text = Text,
            TimeUnit = TimeUnit,
            Parameters = parameters,
            Derived = Derived,
            DerivedFormulas = derivedFormulas ?? DerivedFormulas,
            Ladders = Ladders,
            Settings = Settings,
            Columns = Columns,
            Record = record,
            Estimation = estimation with { Accept = [.. estimation.Accept] },
            Controls = Controls,
            Systems = systems,
            Readouts = Readouts,
            Physics = Physics,
        };
}
