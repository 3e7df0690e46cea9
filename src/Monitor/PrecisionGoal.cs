using OnlineSme.Ingest.Requests;
using OnlineSme.Models;

namespace OnlineSme.Monitoring;

/// <summary>
/// The half-widths that a client waits for. They are judged by the anytime interval, which is valid at any stop.
/// </summary>
internal sealed class PrecisionGoal
{
    private readonly (int Index, double HalfWidth)[] targets;

    public PrecisionGoal(Model model, IReadOnlyDictionary<string, double> halfWidths)
    {
        var names = model.QuantityNames();
        if (halfWidths.Count == 0)
        {
            throw RequestException.BadRequest($"Give the half-width to wait for, for one or more of {string.Join(", ", names)}.");
        }

        foreach (var (name, width) in halfWidths)
        {
            if (!names.Contains(name))
            {
                throw RequestException.BadRequest(
                    $"There is no parameter {RequestException.Quote(name)}, only {string.Join(", ", names)}.");
            }

            if (!(width > 0 && double.IsFinite(width)))
            {
                throw RequestException.BadRequest(
                    Invariant($"The half-width of {name} must be a positive number, but it is {width}."));
            }
        }

        targets = [.. halfWidths.Select(target => (names.IndexOf(target.Key), target.Value)).Order()];
    }

    public bool IsMetBy(Estimate estimate)
    {
        foreach (var (index, width) in targets)
        {
            if (!(Quantity(estimate, index).AnytimeInterval?.HalfWidth <= width))
            {
                return false;
            }
        }

        return estimate.Usable;
    }

    /// <summary>What stands between this estimate and the goal, in sentences.</summary>
    public string Obstacles(Estimate estimate, long runShots)
    {
        if (runShots == 0)
        {
            return "The run has no shots.";
        }

        var warnings = estimate.Warnings
            .Where(warning => warning.Blocking)
            .Select(warning => $"The estimate is not usable because of {warning.Code}: {warning.Message.TrimEnd('.')}.");
        var widths = targets
            .Select(target => (Parameter: Quantity(estimate, target.Index), Wanted: target.HalfWidth))
            .Where(target => !(target.Parameter.AnytimeInterval?.HalfWidth <= target.Wanted))
            .Select(target => target.Parameter.AnytimeInterval is { } reached
                ? Invariant($"{target.Parameter.Name} has reached a half-width of {reached.HalfWidth:G3}, not {target.Wanted}.")
                : $"{target.Parameter.Name} has no anytime interval yet.");
        return string.Join(
            ' ', warnings.Concat(widths).DefaultIfEmpty("The estimate is precise enough, but its checks have not finished."));
    }

    private static ParameterEstimate Quantity(Estimate estimate, int index) =>
        index < estimate.Parameters.Count ? estimate.Parameters[index] : estimate.Derived[index - estimate.Parameters.Count];
}
