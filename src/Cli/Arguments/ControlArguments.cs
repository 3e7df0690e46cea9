using System.CommandLine;
using OnlineSme.Models;
using OnlineSme.Records.Sweeps;
using OnlineSme.Sweeps;

namespace OnlineSme.Cli.Arguments;

/// <summary><c>--control</c>, where it says which points to simulate or to plan with.</summary>
internal sealed class ControlArguments
{
    public Option<string[]> Option { get; } = CliOption.List(
        "--control", "NAME=VALUES", "A control's values in the sweep: one, or FROM:TO:COUNT. Default: all over its range.");

    public static ControlOption?[] Parse(string[]? texts, Model model)
    {
        try
        {
            return ControlOption.Parse(texts ?? [], model.Controls);
        }
        catch (FormatException error)
        {
            throw new UsageException(error.Message);
        }
    }

    /// <summary>Every combination of the controls' values, in every setting; none for a model without a readout.</summary>
    public List<double[]> Points(ParseResult given, Model model)
    {
        double[]?[] values = [.. Parse(given.GetValue(Option), model).Select(option => option is { Values: null }
            ? throw new UsageException($"Here --control takes a number or FROM:TO:COUNT, but got '{option.Name}'.")
            : option?.Values)];
        return model.HasReadout ? UsageException.Guard(() => SweepGrid.Even(model, values)) : [];
    }
}
