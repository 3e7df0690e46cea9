using OnlineSme.Dynamics;

namespace OnlineSme.Contrast;

/// <summary>What all runs of a model share: each setting's equations and score basis, and the search table. Immutable.</summary>
internal sealed class ContrastTables
{
    private static readonly SavedFormat NewestFormat = new("SMEB", "basis", Version: 1);

    // A basis is written as it was read. Its checksum is its identity, which a later version must not change.
    private readonly SavedFormat _format = NewestFormat;

    /// <param name="model">The model.</param>
    /// <param name="savedBasis">From <see cref="SaveBasis"/>, or null to find one.</param>
    /// <param name="cancellation">Stops the work.</param>
    public ContrastTables(Model model, byte[]? savedBasis, CancellationToken cancellation)
    {
        Model = model;
        Box = new(model.Parameters);
        Settings = [.. model.Systems.Select(system =>
        {
            cancellation.ThrowIfCancellationRequested();
            return new SettingModel(system, model.Record, Box);
        })];
        if (savedBasis is null)
        {
            Bases = Array.ConvertAll(Settings, setting => BasisBuilder.Build(setting, Settings.Length, cancellation));
        }
        else
        {
            (Bases, _format) = NewestFormat.Read(savedBasis, ReadBases);
        }

        Search = new(Settings, Bases, cancellation);
        BasisId = SavedFormat.StoredChecksum(savedBasis ?? SaveBasis());
    }

    public Model Model { get; }

    public ParameterBox Box { get; }

    public SettingModel[] Settings { get; }

    public ScoreBasis[] Bases { get; }

    public SearchTable Search { get; }

    /// <summary>Ties saved statistics to the basis that they were gathered in.</summary>
    public uint BasisId { get; }

    /// <summary>m, the numbers in a shot that enter the estimate.</summary>
    public int Length => Settings[0].Length;

    public byte[] SaveBasis() => _format.Write(writer =>
    {
        writer.Write(Box.Count);
        writer.Write(Bases.Length);
        Array.ForEach(Bases, basis => basis.Write(writer));
    });

    private (ScoreBasis[], SavedFormat) ReadBases(SavedReader reader)
    {
        SavedReader.Require(reader.ReadInt32() == Box.Count && reader.ReadInt32() == Settings.Length);
        return ([.. Settings.Select(_ => ScoreBasis.Read(reader, Length))], NewestFormat with { Version = reader.Version });
    }
}
