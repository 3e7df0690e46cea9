using OnlineSme.Models.Parsing;
using static OnlineSme.Models.Parsing.Expression;

namespace OnlineSme.Models.Compilation;

/// <summary>
/// Copies of a model with something added, which show what leaving it out would cost. New parameters come last, and at their
/// guesses the copy is the model itself. Each is null if it would pass a limit, or would not be a sound model.
/// </summary>
internal static class ModelVariants
{
    /// <summary>Two more parameters: one added to every channel's delay, and one to every phase.</summary>
    public static Model? WithDelayAndPhase(Model model) => Compile(model, file => file with
    {
        Parameters = [.. file.Parameters, Hidden("delay", -model.Record.Dt, model.Record.Dt, 0), Hidden("phase", -1, 1, 0)],
        Channels = [.. file.Channels.Select(channel => channel with
        {
            Delay = Join(ChainKind.Sum, channel.Delay, "delay"),
            Phase = Join(ChainKind.Sum, channel.Phase, "phase"),
        })],
    });

    /// <summary>One more parameter, a factor on every channel's efficiency.</summary>
    public static Model? WithEfficiencyFactor(Model model) => Compile(model, file => file with
    {
        Parameters = [.. file.Parameters, Hidden("efficiency", 0.5, 1, 1)],
        Channels = [.. file.Channels.Select(channel =>
            channel with { Efficiency = Join(ChainKind.Product, channel.Efficiency, "efficiency") })],
    });

    /// <summary>The same parameters, and a few more levels in every oscillator.</summary>
    public static Model? WithMoreLevels(Model model) => Enlarged(model, ladders => Compile(model, file => file, ladders));

    /// <summary>The same for a <c>[readout]</c>.</summary>
    public static Readout[]? ReadoutsWithMoreLevels(Model model) =>
        Enlarged(model, ladders => IfSound(() => ReadoutCompiler.Compile(Read(model), ladders)));

    /// <summary>The definitions that are real numbers and use no others, with their values outside any setting.</summary>
    public static List<(string Name, double Value)> NumericDefinitions(Model model)
    {
        ModelFile file = Read(model);
        List<(string, double)> numbers = [];
        foreach (var (name, value) in file.Definitions.Where(each => each.Value.Names().All(used => used == "pi")))
        {
            try
            {
                numbers.Add((name, file.Constants.Number(value, name)));
            }
            catch (ModelException)
            {
                // It is an operator, an array or a complex number.
            }
        }

        return numbers;
    }

    /// <summary>A number added to a definition, in every setting and in the derived quantities.</summary>
    public static Model? WithDefinitionMoved(Model model, string name, double change)
    {
        Expression Moved(string key, Expression value) =>
            key == name ? Join(ChainKind.Sum, value, new Number(value.Place, change)) : value;
        return Compile(model, file => file with
        {
            Definitions = [.. file.Definitions.Select(each => each with { Value = Moved(each.Name, each.Value) })],
            Settings = [.. file.Settings.Select(setting => setting with
            {
                Overrides = setting.Overrides.ToDictionary(each => each.Key, each => Moved(each.Key, each.Value)),
            })],
        });
    }

    // No model can use a name with a space.
    private static string HiddenName(string what) => $"further {what}";

    private static Parameter Hidden(string what, double min, double max, double guess) =>
        new(HiddenName(what), min, max, guess, "", false) { Nuisance = true };

    private static Chain Join(ChainKind kind, Expression value, string hidden) =>
        Join(kind, value, new Name(value.Place, HiddenName(hidden)));

    private static Chain Join(ChainKind kind, Expression value, Expression other) =>
        new(kind, [new(value.Place, false, value), new(value.Place, false, other)]);

    private static ModelFile Read(Model model) => new(TomlReader.Read(model.Text, "model"));

    private static T? Enlarged<T>(Model model, Func<Ladders, T?> compile)
        where T : class
    {
        // A coherent state's tail thins out over a number of levels that grows as the root of its size.
        Func<int, int>[] tries = [size => Math.Max(2, (int)Math.Sqrt(size)), _ => 2, _ => 1];
        return model.Ladders.Length == 0 ? null : tries
            .Select(more => compile(new(model.Ladders.ToDictionary(size => size, size => size + more(size)))))
            .FirstOrDefault(variant => variant is not null);
    }

    private static Model? Compile(Model model, Func<ModelFile, ModelFile> change, Ladders? ladders = null) => IfSound(() =>
    {
        ModelFile file = change(Read(model));
        return file.Parameters.Count > ModelLimits.Parameters
            ? null
            : model.WithSystems(
                file.Parameters,
                ModelCompiler.CompileSettings(file, model.Record, ladders ?? new()),
                DerivedCompiler.Compile(file));
    });

    private static T? IfSound<T>(Func<T?> compile)
        where T : class
    {
        try
        {
            return compile();
        }
        catch (ModelException)
        {
            return null;
        }
    }
}
