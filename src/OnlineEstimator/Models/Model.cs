namespace OnlineSme.Models;

/// <summary>A checked model file: the parameters, the monitored system and the form of its records. Immutable.</summary>
public sealed class Model
{
    /// <summary>The text that was parsed.</summary>
    public string Text { get; internal init; } = "";

    /// <summary>A label for the time axis; may be empty.</summary>
    public string TimeUnit { get; internal init; } = "";

    /// <summary>The unknowns, in the order of every parameter vector.</summary>
    public IReadOnlyList<Parameter> Parameters { get; internal init; } = [];

    /// <summary>The names of the settings. A model without <c>[settings]</c> has one, whose name is empty.</summary>
    public IReadOnlyList<string> Settings { get; internal init; } = [""];

    /// <summary>The names of the record's columns; a heterodyne channel <c>x</c> gives <c>x.I</c> and <c>x.Q</c>.</summary>
    public IReadOnlyList<string> Columns { get; internal init; } = [];

    /// <summary>The <c>[record]</c> table.</summary>
    public RecordFormat Record { get; internal init; } = new(1, 1);

    /// <summary>The <c>[estimation]</c> table.</summary>
    public EstimationOptions Estimation { get; internal init; } = new();

    /// <summary>The numbers in one shot as delivered, laid out as [column, sample].</summary>
    public int ShotLength => Columns.Count * Record.Samples;

    /// <summary>The equations of each setting.</summary>
    internal IReadOnlyList<MonitoredSystem> Systems { get; init; } = [];

    /// <summary>Reads and checks a model.</summary>
    /// <param name="text">The TOML text.</param>
    /// <param name="fileName">The name that errors give.</param>
    /// <exception cref="ModelException">The model is wrong; the message says where and why.</exception>
    public static Model Parse(string text, string fileName = "model") => throw new NotImplementedException();

    /// <summary>The same system, recorded in another way.</summary>
    public Model With(RecordFormat record) => throw new NotImplementedException();

    /// <summary>The same system, estimated in another way.</summary>
    public Model With(EstimationOptions estimation) => throw new NotImplementedException();

    /// <summary>The index of a setting; null or empty names the only one.</summary>
    /// <exception cref="ArgumentException">There is no such setting; the message lists those there are.</exception>
    public int SettingIndex(string? name) => throw new NotImplementedException();

    /// <summary>The first difference in meaning from another model, in words, or null. Comments and layout do not count.</summary>
    public string? DifferenceFrom(Model other) => throw new NotImplementedException();
}
