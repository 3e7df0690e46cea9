using OnlineSme.Ingest.Live;
using OnlineSme.Models;
using OnlineSme.Store;

namespace OnlineSme.Ingest;

/// <summary>Prepares each model once: experiments with the same model and basis share its tables.</summary>
internal sealed class SharedModels(ExperimentTable table, TimeProvider time)
{
    /// <summary>Prepares a new experiment, without storing it.</summary>
    public (StoredDefinition Definition, PreparedModel Prepared) PrepareNew(
        string name, Model model, CancellationToken cancellation)
    {
        var twin = WithModel(model.Text).FirstOrDefault();
        var prepared = twin?.Prepared ?? new PreparedModel(model, cancellation);
        var basis = twin?.Definition.Basis ?? prepared.SaveBasis();
        return (new StoredDefinition(Guid.NewGuid().ToString("N"), name, model.Text, basis, time.GetUtcNow()), prepared);
    }

    /// <summary>Prepares a model in the basis that was saved with it.</summary>
    public PreparedModel PrepareStored(StoredDefinition definition, CancellationToken cancellation) =>
        WithModel(definition.ModelText).FirstOrDefault(twin => twin.Definition.Basis.SequenceEqual(definition.Basis))?.Prepared
        ?? new PreparedModel(Model.Parse(definition.ModelText, definition.Name), definition.Basis, cancellation);

    private IEnumerable<LiveExperiment> WithModel(string text) =>
        table.Started.Where(experiment => experiment.Model.Text == text);
}
