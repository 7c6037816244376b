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

        ColumnsApi columns = new ColumnsApi(client);
        ColumnPlan tables = columns.createPlanInColumns(new ColumnPlanRequest()
            .satellite(plan.getSatellite()).payload(plan.getPayload())
            .users(new UserColumns().addIdItem("munich").addLatitudeDegItem(48.1).addLongitudeDegItem(11.6)));
        tables = columns.updatePlanInColumns(new ColumnUpdateRequest().plan(tables)
            .upsert(new UserColumns().addIdItem("far").addLatitudeDegItem(0.0).addLongitudeDegItem(-170.0)));
        ColumnEvaluation found = columns.createEvaluationInColumns(new ColumnEvaluationRequest().plan(tables));
        if (found.getUsers().getSnirDb().get(1) != null) throw new AssertionError("a SNIR with no link");
        Plan objects = new ConversionsApi(client).convertFromColumns(new ColumnDocuments().plan(tables)).getPlan();
        System.out.println(Math.round(found.getUsers().getRateBps().get(0)) + " " + objects.getUsers().get(0).getId()
            + " " + found.getUsers().getUnservedReason().get(1));
    }
}
