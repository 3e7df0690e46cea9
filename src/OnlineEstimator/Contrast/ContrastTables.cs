using OnlineSme.Detection;
using OnlineSme.Dynamics;
using OnlineSme.Models.Compilation;

namespace OnlineSme.Contrast;

/// <summary>What all runs of a model share: each setting's equations and score basis, and the search table. Immutable.</summary>
internal sealed class ContrastTables
{
    public static readonly SavedFormat NewestFormat = new("SMEB", "basis", Version: 1);

    // A basis is written as it was read. Its checksum is its identity, which a later version must not change.
    private readonly SavedFormat _format = NewestFormat;

    /// <param name="model">The model.</param>
    /// <param name="savedBasis">From <see cref="SaveBasis"/>, or null to find one.</param>
    /// <param name="cancellation">Stops the work.</param>
    public ContrastTables(Model model, byte[]? savedBasis, CancellationToken cancellation)
    {
        Model = model;
        Box = new(model.Parameters);
        SettingModel[] Prepare(Decimator[]? decimators)
        {
            var first = new SettingModel(model.Systems[0], model.Record, Box, decimators: decimators);
            return [first, .. model.Systems.Skip(1).Select(system =>
            {
                cancellation.ThrowIfCancellationRequested();
                return new SettingModel(system, model.Record, Box, like: first);
            })];
        }

        if (savedBasis is null)
        {
            Settings = Prepare(DecimationChoice.Applies(model) ? DecimationChoice.Choose(model, Box, cancellation) : null);
            SpreadLimits.Check(model, Settings, cancellation);
            Bases = Array.ConvertAll(Settings, setting => BasisBuilder.Build(setting, Settings.Length, cancellation));
        }
        else
        {
            (Settings, Bases, _format) = NewestFormat.Read(savedBasis, reader => Read(reader, Prepare));
        }

        Search = new(Settings, Bases, cancellation);
        Shifted = Variant(ModelVariants.WithDelayAndPhase(model), cancellation);
        Enlarged = Variant(ModelVariants.WithMoreLevels(model), cancellation);
        BasisId = SavedFormat.StoredChecksum(savedBasis ?? SaveBasis());
    }

    public Model Model { get; private set; }

    public ParameterBox Box { get; private set; }

    public SettingModel[] Settings { get; }

    public ScoreBasis[] Bases { get; }

    public SearchTable Search { get; }

    /// <summary>Whether a mean record takes about a millisecond or more.</summary>
    public bool IsHeavy => Search.WorkPerPoint > 1e6;

    /// <summary>The settings of <see cref="ModelVariants.WithDelayAndPhase"/>, if there is one.</summary>
    public SettingModel[]? Shifted { get; }

    /// <summary>The settings of <see cref="ModelVariants.WithMoreLevels"/>, if there is one.</summary>
    public SettingModel[]? Enlarged { get; }

    /// <summary>Ties saved statistics to the basis that they were gathered in.</summary>
    public uint BasisId { get; }

    /// <summary>m, the numbers in a working vector.</summary>
    public int Length => Settings[0].Length;

    public byte[] SaveBasis() => _format.Write(writer =>
    {
        writer.Write(Box.Count);
        writer.Write(Bases.Length);
        if (DecimationChoice.Applies(Model))
        {
            DecimationChoice.Write(writer, Settings[0].FrontEnd.Decimators);
        }

        Array.ForEach(Bases, basis => basis.Write(writer));
    });

    /// <summary>For <see cref="Model.WithPriorValues"/>. No table depends on a prior, so all are shared.</summary>
    public ContrastTables WithPriorValues(double[] values)
    {
        var copy = (ContrastTables)MemberwiseClone();
        copy.Model = Model.WithPriorValues(values);
        copy.Box = new(copy.Model.Parameters);
        return copy;
    }

    /// <summary>The settings of a variant of the model, which give their records in the same working units.</summary>
    public SettingModel[]? Variant(Model? variant, CancellationToken cancellation)
    {
        var box = new ParameterBox(variant?.Parameters ?? []);
        return variant?.Systems.Zip(Settings, (system, like) =>
        {
            cancellation.ThrowIfCancellationRequested();
            return new SettingModel(system, Model.Record, box, like.FeatureTime, like);
        }).ToArray();
    }

    private (SettingModel[], ScoreBasis[], SavedFormat) Read(SavedReader reader, Func<Decimator[]?, SettingModel[]> prepare)
    {
        SavedReader.Require(reader.ReadInt32() == Box.Count && reader.ReadInt32() == Model.Settings.Count);
        SettingModel[] settings = prepare(DecimationChoice.Applies(Model) ? DecimationChoice.Read(reader, Model) : null);
        ScoreBasis[] bases = [.. settings.Select(setting => ScoreBasis.Read(reader, setting.Length))];
        return (settings, bases, NewestFormat with { Version = reader.Version });
    }
}
