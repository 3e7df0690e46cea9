using OnlineSme.Detection;

namespace OnlineSme.Filtering;

/// <summary>
/// The likelihood's form of <c>calibrate</c>: further parameters, which users do not see. A channel has the logarithm of its
/// gain over the model's. A heterodyne at baseband also has that of Q's gain over I's, and how far Q leans towards I.
/// </summary>
internal static class GainParameters
{
    // Gains of 1e26 either way, and a lean of nearly a right angle.
    private const double MostLog = 60, MostLean = 100;

    /// <summary>The model with these after its own parameters; its equations do not depend on them.</summary>
    public static Model Model(Model model) => model.WithParameters([.. Channels(model).SelectMany(channel => new Parameter[]
    {
        new($"the log gain of '{channel.Path.Name}'", -MostLog, MostLog, 0, "", false),
        new($"the log gain of '{channel.Path.Name}.Q'", -MostLog, MostLog, 0, "", false),
        new($"the skew of '{channel.Path.Name}'", -MostLean, MostLean, 0, "", false),
    }[..Count(channel.Path)])]);

    public static int Count(Model model) => Channels(model).Sum(channel => Count(channel.Path));

    public static int Count(ChannelPath path) => !path.Calibrate ? 0 : path is { Heterodyne: true, HasCarrier: false } ? 3 : 1;

    /// <summary>Their values for a mixer.</summary>
    public static double[] Values(Model model, Mixer mixer) =>
        [.. Channels(model).SelectMany(channel => All(mixer, channel.First, channel.Path).Take(Count(channel.Path)))];

    /// <summary>Their variances, given that of each converter's log gain.</summary>
    public static double[] Variances(Model model, Func<int, double> ofGain) => [.. Channels(model).SelectMany(channel =>
        new[] { ofGain(channel.First), 2 * ofGain(channel.First), 2 * ofGain(channel.First) }.Take(Count(channel.Path)))];

    /// <summary>
    /// Q's relative gain and lean for each heterodyne on a carrier. They show only in the image, which the bins leave out, so
    /// they are taken from the contrast.
    /// </summary>
    public static double[] Shape(Model model, Mixer mixer) =>
        [.. Channels(model).SelectMany(channel => All(mixer, channel.First, channel.Path).Skip(Count(channel.Path)))];

    /// <summary>The way back from the values, which end theta, and the shape.</summary>
    public static Mixer Mixer(Model model, ReadOnlySpan<double> theta, ReadOnlySpan<double> shape)
    {
        var mixer = new Mixer(model.Columns.Count);
        theta = theta[^Count(model)..];
        foreach (var (k, path) in Channels(model))
        {
            int own = Count(path), borrowed = (path.Heterodyne ? 3 : 1) - own;
            double[] values = [.. theta[..own], .. shape[..borrowed]];
            theta = theta[own..];
            shape = shape[borrowed..];
            mixer.Gains[k] = Math.Exp(values[0]);
            if (path.Heterodyne)
            {
                mixer.Gains[k + 1] = Math.Exp(values[0] + values[1]);
                mixer.Leans[k + 1] = values[2] * mixer.Gains[k + 1];
            }
        }

        return mixer;
    }

    private static double[] All(Mixer mixer, int k, ChannelPath path) => path.Heterodyne
        ? [Math.Log(mixer.Gains[k]), Math.Log(mixer.Gains[k + 1] / mixer.Gains[k]), mixer.Leans[k + 1] / mixer.Gains[k + 1]]
        : [Math.Log(mixer.Gains[k])];

    private static IEnumerable<(int First, ChannelPath Path)> Channels(Model model) =>
        model.Converters.Index().Where(each => each.Item is { Path.Calibrate: true, IsQ: false })
            .Select(each => (each.Index, each.Item.Path));
}
