// Plan, evaluate and export through the client that OpenAPI Generator writes.
import org.openapitools.client.ApiClient;
import org.openapitools.client.api.*;
import org.openapitools.client.model.*;

public class Call {
    public static void main(String[] arguments) throws Exception {
        ApiClient client = new ApiClient();
        client.updateBaseUri(arguments[0]);
        client.setRequestInterceptor(request -> request.header("Authorization", "Bearer secret"));
        AntennaArray array = new AntennaArray().columns(34).rows(34).spacingWavelengths(2.4);
        Plan plan = new PlansApi(client).createPlan(new PlanRequest()
            .satellite(new Satellite().longitudeDeg(10.0))
            .payload(new Payload().frequencyHz(20e9).symbolRateBaud(500e6).rfPowerW(2000.0).array(array))
            .addUsersItem(new User().id("munich").latitudeDeg(48.1).longitudeDeg(11.6)));
        Evaluation evaluation = new EvaluationsApi(client).createEvaluation(new EvaluationRequest().plan(plan));
        TimePlan timePlan = new ExportsApi(client).exportTimePlan(new ExportRequest().plan(plan));
        if (timePlan.getBeams().isEmpty()) throw new AssertionError("no beams");
        System.out.println(Math.round(evaluation.getSummary().getThroughputBps()) + " " + evaluation.getUsers().get(0).getId());
    }
}
