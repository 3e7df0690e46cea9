namespace OnlineSme.V1;

#pragma warning disable CS1591 // The .proto files document each word.

/// <summary>The words in the trailer that says why a call failed. The .proto files explain each.</summary>
public static class ErrorCodes
{
    /// <summary>The trailer's key.</summary>
    public const string Trailer = "onlinesme-error";

    public const string BadRequest = "bad_request";
    public const string BadModel = "bad_model";
    public const string ModelDiffers = "model_differs";
    public const string NoExperiment = "no_experiment";
    public const string NoRun = "no_run";
    public const string RunChanged = "run_changed";
    public const string ExperimentFailed = "experiment_failed";
    public const string ExperimentReplaced = "experiment_replaced";
    public const string ForeignSource = "foreign_source";
    public const string SourceRetired = "source_retired";
    public const string Superseded = "superseded";
    public const string EstimatorOff = "estimator_off";
    public const string NotPrecise = "not_precise";
    public const string Limit = "limit";
    public const string OutOfMemory = "out_of_memory";
    public const string Cancelled = "cancelled";
    public const string Busy = "busy";
    public const string Restoring = "restoring";
    public const string StoreFailed = "store_failed";
    public const string CutOff = "cut_off";
    public const string NotShared = "not_shared";
    public const string ShuttingDown = "shutting_down";
    public const string Unauthenticated = "unauthenticated";
    public const string ReadOnly = "read_only";
}
