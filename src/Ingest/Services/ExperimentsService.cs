using Grpc.Core;
using OnlineSme.V1;

namespace OnlineSme.Ingest.Services;

/// <summary>The gRPC face of the <see cref="ExperimentRegistry"/>.</summary>
internal sealed class ExperimentsService(ExperimentRegistry registry) : Experiments.ExperimentsBase
{
    public override Task<V1.Experiment> Create(CreateRequest request, ServerCallContext context) =>
        registry.CreateAsync(request.Name, request.ModelText, request.FileName, context.CancellationToken);

    public override Task<V1.Experiment> Get(GetExperimentRequest request, ServerCallContext context) =>
        registry.GetAsync(request.Name, request.ExperimentId, context.CancellationToken);

    public override Task<ListResponse> List(ListRequest request, ServerCallContext context)
    {
        var list = registry.ListAll();
        var snapshots = registry.Experiments.ToDictionary(experiment => experiment.Id, experiment => experiment.Latest);
        foreach (var summary in list.Experiments.Where(summary => summary.Failure.Length == 0))
        {
            if (snapshots.TryGetValue(summary.Id, out var latest) && latest.Run == summary.Run)
            {
                summary.Estimate = latest.ToHistoryPoint(EstimatorKind.Contrast);
            }
        }

        return Task.FromResult(list);
    }

    public override Task<V1.Experiment> Reset(ResetRequest request, ServerCallContext context) =>
        registry.ResetAsync(request.Name, request.Run, request.ExperimentId, context.CancellationToken);

    public override async Task<DeleteResponse> Delete(DeleteRequest request, ServerCallContext context)
    {
        await registry.DeleteAsync(request.Name);
        return new DeleteResponse();
    }
}
