using System.CommandLine;
using OnlineSme.Cli.Shots;
using OnlineSme.Models;

namespace OnlineSme.Cli.Arguments;

/// <summary>A parameter's path, and the shot numbers at which it changes course.</summary>
internal sealed record Drift(ParameterDrift Path, long[] Turns);

/// <summary>The options that make simulated parameters move.</summary>
internal sealed class DriftArguments
{
    private readonly Option<string[]> steps =
        CliOption.List("--step", "NAME=VALUE@SHOT", "A parameter jumps to VALUE after SHOT shots.");

    private readonly Option<string[]> ramps =
        CliOption.List("--ramp", "NAME=VALUE@FROM:TO", "A parameter moves evenly to VALUE between two shot numbers.");

    private readonly Option<string[]> walks =
        CliOption.List("--walk", "NAME=SIGMA", "A parameter takes a random step of this standard deviation per shot.");

    public IEnumerable<Option> Symbols => [steps, ramps, walks];

    public IReadOnlyList<Drift> Read(ParseResult given, Model model, ulong seed)
    {
        var names = model.ParameterNames();
        List<Drift> drifts = UsageException.Guard<List<Drift>>(() =>
        [
            .. Assignments.Texts(steps.Name, given.GetValue(steps), names)
                .Select(pair => Change(steps, 1, model, pair.Key, pair.Value)),
            .. Assignments.Texts(ramps.Name, given.GetValue(ramps), names)
                .Select(pair => Change(ramps, 2, model, pair.Key, pair.Value)),
            .. Assignments.Numbers(walks.Name, given.GetValue(walks), names)
                .Select(pair => new Drift(ParameterDrift.RandomWalk(model, pair.Key, pair.Value, seed), [])),
        ]);
        return drifts.GroupBy(drift => drift.Path.Index).FirstOrDefault(group => group.Count() > 1) is { } twice
            ? throw new UsageException($"{names[twice.Key]} can follow only one of --step, --ramp and --walk.")
            : drifts;
    }

    private static Drift Change(Option option, int turnCount, Model model, string name, string text)
    {
        if (text.Split('@') is not [var value, var when] || when.Split(':') is var times && times.Length != turnCount)
        {
            throw new UsageException($"{option.Name} takes {option.HelpName}, but got '{name}={text}'.");
        }

        var turns = Array.ConvertAll(times, time => Assignments.Number($"{option.Name}: a shot number", time));
        if (!turns.All(turn => double.IsInteger(turn) && turn is >= 0 and < 1e15) || turns[0] > turns[^1])
        {
            throw new UsageException($"{option.Name}: shot numbers must be whole, not negative and in order, but are '{when}'.");
        }

        var path = ParameterDrift.Ramp(
            model, name, Assignments.Number($"{option.Name}: {name}", value), (long)turns[0], (long)turns[^1]);
        return new(path, Array.ConvertAll(turns, turn => (long)turn));
    }
}
