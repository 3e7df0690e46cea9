using OnlineSme.Dynamics;
using OnlineSme.Fitting;
using OnlineSme.Models;
using OnlineSme.Statistics;

namespace OnlineSme;

/// <summary>A model with the tables that its estimators share. Immutable, and safe to use from many threads.</summary>
public sealed class PreparedModel
{
    /// <summary>
    /// Builds the search table and the score basis. The work is bounded, and takes up to seconds for most models.
    /// </summary>
    /// <exception cref="ModelException">The model is too heavy, or undefined all over its box.</exception>
    public PreparedModel(Model model, CancellationToken cancellation = default)
        : this(model, BuildBases(cancellation), cancellation)
    {
    }

    /// <summary>Prepares a model with the basis that saved statistics were gathered in.</summary>
    /// <exception cref="InvalidDataException">The basis is damaged, newer, or another model's.</exception>
    public PreparedModel(Model model, ReadOnlySpan<byte> basis, CancellationToken cancellation = default)
        : this(model, ReadBases(basis.ToArray()), cancellation)
    {
    }

    private PreparedModel(Model model, Func<SettingModel[], ScoreBasis[]> bases, CancellationToken cancellation)
    {
        ArgumentNullException.ThrowIfNull(model);
        if (model.Estimation.Likelihood && Likelihood.LikelihoodEstimator.Refusal(model) is string refusal)
        {
            throw new ModelException(refusal);
        }

        (Model, Box) = (model, new(model.Parameters));
        Settings = [.. model.Systems.Select(system =>
        {
            cancellation.ThrowIfCancellationRequested();
            return new SettingModel(system, model.Record, Box);
        })];
        Bases = bases(Settings);
        Table = new(Settings, Bases, cancellation);
        BasisId = SavedState.StoredChecksum(SaveBasis());
    }

    /// <summary>The model.</summary>
    public Model Model { get; }

    internal ParameterBox Box { get; }

    internal SettingModel[] Settings { get; }

    internal ScoreBasis[] Bases { get; }

    internal SearchTable Table { get; }

    /// <summary>Ties saved statistics to the basis that they were gathered in.</summary>
    internal uint BasisId { get; }

    /// <summary>The score basis, which must be stored beside any saved estimator.</summary>
    public byte[] SaveBasis() => SavedState.Write("SMEB"u8, 0, writer =>
    {
        writer.Write(Box.Count);
        writer.Write(Bases.Length);
        Array.ForEach(Bases, basis => basis.Write(writer));
    });

    private static Func<SettingModel[], ScoreBasis[]> BuildBases(CancellationToken cancellation) =>
        settings => [.. settings.Select(setting => BasisBuilder.Build(setting, settings.Length, cancellation))];

    private static Func<SettingModel[], ScoreBasis[]> ReadBases(byte[] saved) =>
        settings => SavedState.Read("SMEB"u8, "basis", saved, reader => ReadBases(settings, reader));

    private static ScoreBasis[] ReadBases(SettingModel[] settings, BinaryReader reader)
    {
        SavedState.Require(reader.ReadInt32() == settings[0].Box.Count && reader.ReadInt32() == settings.Length);
        return Array.ConvertAll(settings, setting => ScoreBasis.Read(reader, setting.Length));
    }
}
